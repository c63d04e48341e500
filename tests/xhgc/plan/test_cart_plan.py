"""A chunk's `silence`."""

from tests.support import chunk

POINTER = f"version https://git-lfs.github.com/spec/v1\noid sha256:{'0' * 64}\nsize 12345\n"


def test_it_covers_an_lfs_pointer_among_the_chunks_own_files(project):
    project.write("res/music.bin", POINTER)
    project.write("other/music.bin", POINTER)
    project.chunks.append(chunk("RES", "other/*", strip_prefix=""))
    assert project.build().warnings == ["lfs-pointer"] * 2
    project.res["silence"] = ["lfs-pointer"]
    for _ in ("a build that links", "a build with nothing to do"):
        (line,) = project.build().err.splitlines()
        assert line.startswith("other/music.bin: warning: ")
    assert project.lock["silence"]["res/music.bin"] == ["lfs-pointer"]


def test_it_covers_the_chunks_own_keys_and_no_others(project):
    project.lua["silence"] = "empty-glob"
    project.chunks += [chunk("RES", "none/*", silence="empty-glob") for _ in range(7)]
    project.chunks.append(chunk("RES", "none/*", silence="lz4"))
    (line,) = project.build().err.splitlines()
    assert line.startswith("pack.json: warning: /chunks/10/glob: ")


def test_it_covers_a_data_file_but_not_all_of_pack_json(project):
    project.write("data/levels.json", "[1]")
    project.chunks.append(chunk("LUA", "data/*", data_format="table", silence="lz4"))
    project.res.update(atlas="art", glob="res/*.png", silence="lz4")
    project.build()
    assert project.lock["silence"] == {"data/levels.json": ["lz4"]}
