import os
import unicodedata

import pytest

from tests.support import chunk, posix_only, run_here

TREE = ["top.txt", "d/a.txt", "d/.dot", "d/B.TXT", "d/e/b.txt", "d/e/f/c.txt", "dd/z.txt"]
LITTER = [
    "d/.DS_Store",
    "d/._a",
    "d/Thumbs.db",
    "d/desktop.ini",
    "d/a~",
    "d/.a.swp",
    "d/.#a",
    "d/.git/x",
]


def packed(project):
    return [file["path"] for file in project.lock["files"] if file["chunk"] == 2]


@pytest.mark.parametrize(
    ("keys", "paths"),
    [
        ({"glob": "*.txt"}, ["top.txt"]),
        ({"glob": "d/*"}, [".dot", "B.TXT", "a.txt"]),
        ({"glob": "d/**"}, [".dot", "B.TXT", "a.txt", "e/b.txt", "e/f/c.txt"]),
        ({"glob": "d/**/**/*.txt"}, ["a.txt", "e/b.txt", "e/f/c.txt"]),
        ({"glob": "d?/[x-z].txt"}, ["dd/z.txt"]),
        ({"glob": "d/[^.a]*"}, ["B.TXT"]),
        ({"glob": "**/f/*"}, ["d/e/f/c.txt"]),
        ({"glob": "d/e/b.txt"}, ["b.txt"]),
        ({"glob": "d/.DS_Store"}, [".DS_Store"]),
        ({"glob": "../project/dd/*"}, ["z.txt"]),
        ({"glob": "d/e/*", "strip_prefix": "d"}, ["e/b.txt"]),
        ({"glob": "./d/e/*", "strip_prefix": "./d/", "name_prefix": "x_"}, ["x_e/b.txt"]),
        ({"glob": "d/e/*", "strip_prefix": ""}, ["d/e/b.txt"]),
        ({"glob": "d\\e\\*", "strip_prefix": "d\\", "name_prefix": "x\\"}, ["x/e/b.txt"]),
        ({"glob": "d/**/*.txt", "exclude": ["f/"]}, ["a.txt", "e/b.txt"]),
        ({"glob": "d/**/*.txt", "exclude": ["*.txt", "!c.txt"]}, ["e/f/c.txt"]),
        ({"glob": "d/**/*.txt", "exclude": ["e/", "!c.txt"]}, ["a.txt"]),
        ({"glob": "../project/dd/*", "exclude": [".*"]}, ["z.txt"]),
        ({"glob": "d/**/*.txt", "exclude": ["d\\e\\*.txt", "./d/a.txt"]}, ["e/f/c.txt"]),
    ],
    ids=str,
)
def test_globs_and_prefixes(project, keys, paths):
    for name in TREE + LITTER:
        project.write(name)
    project.chunks[2] = {"type": "RES", **keys}
    project.save()
    assert run_here("build", project.root, "--silence=xhgc-pack", status=0).err == ""
    assert packed(project) == paths


def test_a_prefix_strips_whole_folders_only(project):
    project.write("dd/z.txt")
    project.chunks[2] = chunk("RES", "dd/*", strip_prefix="d")
    assert project.build().warnings == ["outside-prefix"]
    assert packed(project) == ["dd/z.txt"]


@pytest.mark.parametrize(
    ("glob", "words"), [("Res/*", "case"), ("res", '"res/**/*"'), (None, "no")]
)
def test_an_empty_glob_warns(project, glob, words):
    project.res["glob"] = glob
    result = project.build()
    assert result.warnings == ["empty-glob"] and words in result.err


def test_an_entry_found_only_by_its_project_path_decides_for_every_chunk(project):
    project.chunks[1:] = [chunk("LUA", "script/*.lua"), chunk("RES", "res/*.txt")]
    project.meta["entry"] = "script/main.lua"
    assert ": note: /meta/entry" in project.build("--strict").err
    assert list(project.cart.files) == ["res/data.txt", "script/main.lua"]


def test_conflicts(project):
    project.write("other/data.txt", "second")
    project.chunks.append(chunk("RES", "other/*", name_prefix="res/"))
    project.refuses('/chunks/3: "res/data.txt"', '"other/data.txt"')
    project.pack["build"] = {"fail_on_conflict": False}
    assert project.build().warnings == ["path-conflict"]
    assert project.cart.files["res/data.txt"].content == b"data"


def test_the_manifests_name_takes_part_in_conflicts(project):
    project.chunks[0]["name"] = "res/data.txt"
    project.refuses("the MANF (/chunks/0)")


def test_names_that_differ_in_case_warn(project):
    project.chunks.append(chunk("RES", "res/*.txt", name_prefix="RES/"))
    assert project.build().warnings == ["case-clash"]


@pytest.mark.parametrize("prefix", ["/", "a//", "../", "c:", "x" * 250], ids=lambda text: text[:4])
def test_paths_that_the_device_refuses(project, prefix):
    project.res["name_prefix"] = prefix
    project.refuses("/chunks/2", "which the device refuses", '"res/data.txt"')


@posix_only
@pytest.mark.parametrize("name", [b"a:b", b"a\\b", b"a\nb", b"\xc4\xe3.txt"])
def test_file_names_that_the_device_refuses(project, name):
    project.write("res/" + os.fsdecode(name))
    project.refuses("which the device refuses")


def test_names_are_nfc_and_sorted_by_their_bytes(project):
    for name in (unicodedata.normalize("NFD", "é/é.txt"), "Z", "中", "a.b/c", "a/c"):
        project.write(f"set/{name}")
    project.chunks[2] = chunk("RES", "set/**")
    project.build()
    assert packed(project) == ["Z", "a.b/c", "a/c", "é/é.txt", "中"]


@posix_only
def test_links_are_followed_and_loops_end(project):
    project.write("../outside/far.txt", "far")
    (project / "res/linked").symlink_to("../../outside")
    (project / "res/up").symlink_to("..")
    (project / "res/here").symlink_to(".")
    (project / "res/self").symlink_to("self")
    project.build()
    assert packed(project) == ["res/a.png", "res/b.png", "res/data.txt", "res/linked/far.txt"]
    (project / "res/gone.txt").symlink_to("nowhere")
    project.refuses("res/gone.txt: error: is a link to nothing")
    project.res["exclude"] = ["gone.txt"]
    project.build()


@posix_only
def test_a_fifo_or_a_device_does_not_hang_the_build(project):
    os.mkfifo(project / "res/pipe")
    (project / "res/zeros").symlink_to("/dev/zero")
    assert project.build().warnings == ["not-a-file"] * 2
    project.icon["path"] = "res/pipe"
    project.refuses("is a special file")
    project.documents.clear()
    (project / "pack.json").unlink()
    os.mkfifo(project / "pack.json")
    project.refuses("pack.json: error: is not a regular file")


def test_a_wildcard_never_packs_our_outputs_or_state(project):
    project.chunks[2] = chunk("RES", "**/*", exclude=["*.png", "script/"])
    flags = ["--header", "cart.h", "--depfile", "cart.d"]
    project.build("-o", "old/other.bin")
    first = project.built(*flags).image
    project.scons()
    assert project.built(*flags).image == first
    assert packed(project) == ["SConstruct", "pack.json", "res/data.txt"]


def test_the_ides_script_chunk_takes_what_no_glob_has(project):
    project.write("extra/more.lua", "return 1")
    project.chunks.insert(1, {"type": "script", "res": ["script/main.lua", "extra/more.lua"]})
    assert project.build().warnings == ["script-chunk"]
    scripts = [name for name, file in project.cart.files.items() if file.type == 2]
    assert scripts == ["app/main.lua", "extra/more.lua"]
    project.chunks[1]["res"].append("gone.lua")
    assert 'note: /chunks/1/res/2: is skipped, as "gone.lua" does not exist' in project.build().err


@pytest.mark.parametrize(
    ("keys", "words", "mended"),
    [
        ({}, 'write "strip_prefix": "" for its paths, or "res/" for these', {"strip_prefix": ""}),
        ({"strip_prefix": "./res"}, 'packs it as "res/raw/x.txt"', {"strip_prefix": "res/"}),
        ({"strip_prefix": "re"}, 'packs it as "s/raw/x.txt"', {"strip_prefix": "res"}),
        (
            {"strip_prefix": "", "exclude": ["raw/*"]},
            '"**/raw/*"',
            {"exclude": ["**/raw/*", "z/*"]},
        ),
    ],
)
def test_a_note_says_where_xhgc_pack_would_differ(project, keys, words, mended):
    def notes():
        project.save()
        said = run_here("build", project.root, status=0).err
        return [line for line in said.splitlines() if line.endswith("[xhgc-pack]")]

    project.write("res/raw/x.txt")
    project.chunks[2] = chunk("RES", "res/*/*.txt", **keys)
    (note,) = notes()
    assert ": note: /chunks/2" in note and words in note
    project.chunks[2].update(mended)
    assert notes() == []


def test_many_conflicts_of_two_chunks_get_one_message(project):
    project.chunks.append(chunk("RES", "res/*", strip_prefix=""))
    project.chunks.append(chunk("RES", "res/*.txt", strip_prefix=""))
    many, one = project.refuses().err.splitlines()
    assert '(/chunks/2) and "res/a.png", and 2 more clash' in many
    assert '(/chunks/2) and "res/data.txt"; rename' in one


def test_an_entry_far_from_every_path_is_told_how_paths_are_made(project):
    project.meta["entry"] = "?"
    project.refuses("name_prefix plus a file's path")


@pytest.mark.parametrize(("key", "wrong"), [("lua", {"glob": 1}), ("meta", {"entry": 1})])
def test_an_entry_is_not_missed_because_of_another_error(project, key, wrong):
    getattr(project, key).update(wrong)
    assert len(project.refuses("must be a string").err.splitlines()) == 1


def test_whole_paths_leave_a_given_prefix_and_module_names_alone(project):
    project.write("script/main.lua", "x = require 'levels'[1]")
    project.write("data/levels.json", "[7]")
    project.chunks[1] = chunk("LUA", "script/*.lua")
    project.chunks.append(chunk("LUA", "data/*", data_format="table"))
    project.meta["entry"] = "script/main.lua"
    cart = project.built()
    assert cart.boot()[b"x"] == 7 and "res/a.png" in cart.files


def test_the_limit_on_files_counts_all_chunks(project, monkeypatch):
    monkeypatch.setattr("cartbuild.xhgc.plan.selection.MAX_FILES", 4)
    project.build()
    project.chunks[2:] = [project.res, chunk("RES", "icon.png"), chunk("RES", "pack.json")]
    assert len(project.refuses("/chunks/3: brings the cart over").err.splitlines()) == 1


def test_the_ides_list_obeys_exclude_and_has_no_prefixes(project):
    names = ["extra/a.lua", "extra/b.lua"]
    for name in names:
        project.write(name, "")
    keys = {"exclude": "b.lua", "strip_prefix": "x", "name_prefix": "y"}
    project.chunks[2] = {"type": "script", "res": names, **keys}
    assert project.build().warnings == ["script-chunk"]
    assert packed(project) == ["extra/a.lua"]
