"""Which steps each kind of edit runs, and that the result equals a clean build's."""

import hashlib
import os
import shutil
import signal

import pytest

from cartbuild.core import incremental
from cartbuild.core.state import fingerprints, intermediates, workspace
from cartbuild.core.state.stamps import stat_key
from tests.support import REPOSITORY, Folder, png, posix_only, snapshot, stamps

STATE = "build/.cartbuild/cart.bin"
LINK = "build/cart.bin"
PICTURES = ["icon.png", "res/a.png", "res/b.png"]
ALL = sorted(["MANF", LINK, *PICTURES, "script/main.lua"])


def touch_everything(project):
    for path in project.root.rglob("*"):
        if "build" not in path.parts:
            os.utime(path)


def intermediate(project, name):
    return next((project / "build/.cartbuild/cart.bin").glob(f"{name}.*"))


def flip(path, at=0):
    """Damage that keeps the size and the mtime."""
    before, raw = path.stat(), bytearray(path.read_bytes())
    raw[at] ^= 1
    path.write_bytes(raw)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


EDITS = {
    "nothing": (lambda p: None, []),
    "touch": (touch_everything, []),
    "unknown key": (lambda p: p.pack.update(later=1), []),
    "unpacked file": (lambda p: p.write("notes.txt"), []),
    "picture": (lambda p: p.write("res/a.png", png()), [LINK, "res/a.png"]),
    "icon": (lambda p: p.write("icon.png", png()), [LINK, "icon.png"]),
    "script": (lambda p: p.write("script/main.lua", "x = 1"), [LINK, "script/main.lua"]),
    "raw file": (lambda p: p.write("res/data.txt", "other"), [LINK]),
    "meta": (lambda p: p.meta.update(version="2"), ["MANF", LINK]),
    "new picture": (lambda p: p.write("res/0.png", png()), [LINK, "res/0.png"]),
    "deleted picture": (lambda p: (p / "res/a.png").unlink(), [LINK]),
    "name_prefix": (lambda p: p.res.update(name_prefix="art/"), [LINK]),
    "chunk order": (lambda p: p.chunks.reverse(), [LINK]),
    "crc switch": (lambda p: p.pack["hash"].update(image_crc32=True), [LINK]),
    "icon mode": (
        lambda p: p.icon.update(preprocess={"background": "#FFFFFF"}),
        [LINK, "icon.png"],
    ),
    "compress": (lambda p: p.res.update(compress="lz4"), [LINK, *PICTURES[1:], "res/data.txt"]),
    "damaged image": (lambda p: flip(p.out, 5000), [LINK]),
    "damaged lock": (lambda p: flip(p / "build/pack.lock.json", 99), [LINK]),
    "lost hashes": (
        lambda p: [
            (p / STATE / name).unlink(missing_ok=True) for name in ("fingerprints", "snapshot")
        ],
        [],
    ),
    "damaged intermediate": (lambda p: flip(intermediate(p, "a.png")), ["res/a.png"]),
}


@pytest.mark.parametrize("name", EDITS)
def test_an_edit_rebuilds_just_this(project, name):
    edit, rebuilt = EDITS[name]
    assert project.build().rebuilt == ALL
    before = stamps(project / "build")
    edit(project)
    assert project.build().rebuilt == rebuilt
    assert project.build().rebuilt == []
    assert LINK in rebuilt or stamps(project / "build") == before
    project.build("-o", "../clean/cart.bin")
    assert snapshot(project / "build") == snapshot(project / "../clean")
    assert list(snapshot(project / "build", state=True)) == list(
        snapshot(project / "../clean", state=True)
    )


def test_a_stricter_policy_fails_an_output_that_is_up_to_date(project):
    project.write("script/main.lua", "assets.data 'gone'")
    assert project.build().warnings == project.build().warnings == ["asset-missing"]
    assert "`strict'" in project.refuses("[asset-missing]", arguments=["--strict", "--explain"]).out
    project.write("res/data.txt", "other")
    assert (
        "`strict'"
        not in project.refuses("[asset-missing]", arguments=["--strict", "--explain"]).out
    )


def test_a_header_follows_its_cart_and_is_left_alone_otherwise(project):
    flags = ["--header", "a.h", "--json"]
    assert project.build(*flags).json["linked"] == [os.path.normpath(LINK), "a.h"]
    project.write("res/new.txt")
    project.build()
    assert project.build(*flags).json["linked"] == ["a.h"]
    assert "res/new.txt" in (project / "a.h").read_text()
    assert project.build(*flags).json["linked"] == []


def test_every_mistake_is_reported_and_sound_conversions_are_kept(project):
    project.write("script/a.lua", "(")
    project.write("res/c.png", "not a picture")
    project.refuses("script/a.lua:1: error", "res/c.png: error", arguments=["-j2"])
    (project / "script/a.lua").unlink()
    project.write("res/c.png", png())
    assert project.build().rebuilt == [LINK, "res/c.png"]


def when_called(monkeypatch, holder, name, meddle):
    """Run `meddle` once, just before the first call of a step, as a user's editor might."""
    original = getattr(holder, name)

    def meddling(*arguments):
        monkeypatch.setattr(holder, name, original)
        meddle()
        return original(*arguments)

    monkeypatch.setattr(holder, name, meddling)


@pytest.mark.parametrize("name", ["res/data.txt", "script/main.lua", "res/a.png"])
@pytest.mark.parametrize(
    "step",
    [(incremental.IncrementalBuild, "stage"), (intermediates.Intermediates, "convert")],
    ids=str,
)
def test_a_save_during_a_build_is_never_lost(project, monkeypatch, name, step):
    project.build()
    project.write("script/main.lua", "first = 1")
    content = png((9, 9, 9, 9)) if name.endswith(".png") else "second = 2"
    when_called(monkeypatch, *step, lambda: project.write(name, content))
    project.build()
    project.build()
    project.build("-o", "../clean/cart.bin")
    assert snapshot(project / "build") == snapshot(project / "../clean")


def test_a_result_of_other_input_is_not_taken_for_this_ones(project):
    project.build()
    one, other = (next((project / STATE).glob(f"{name}.png.*")) for name in "ab")
    shutil.copy(other, one)
    assert project.build().rebuilt == ["res/a.png"]
    flip(one, -1)
    assert project.build().rebuilt == ["res/a.png"]


@pytest.fixture
def awtk(tmp_path):
    app = Folder(tmp_path / "app")
    shutil.copytree(
        REPOSITORY / "examples/awtk",
        app.root,
        dirs_exist_ok=True,
        ignore=shutil.ignore_patterns("res"),
    )
    app.write("design/default/data/deep/one.txt")
    app.write("design/default/data/two.txt")
    app.build()
    return app


def test_a_tree_loses_its_obsolete_files_but_not_an_edited_one(awtk):
    shutil.rmtree(awtk / "design/default/data/deep")
    (awtk / "design/default/data/two.txt").unlink()
    edited = awtk.write("res/assets/default/raw/data/two.txt", "mine")
    assert "was edited, so it stays" in awtk.build().err
    assert edited.exists() and not (awtk / "res/assets/default/raw/data/deep").exists()


def test_a_tree_that_was_cut_short_leaves_no_stray_file(awtk, monkeypatch):
    before = snapshot(awtk / "res")
    awtk.write("design/default/data/new.txt")

    def interrupted(self):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(incremental.IncrementalBuild, "save_receipt", interrupted)
        awtk.build(status=130)
    assert snapshot(awtk / "res") != before
    (awtk / "design/default/data/new.txt").unlink()
    awtk.build()
    assert snapshot(awtk / "res") == before


def test_a_tree_of_awtks_own_script_is_replaced(awtk):
    good = snapshot(awtk / "res")
    shutil.rmtree(awtk / "res")
    for name in ("assets.inc", "assets/default/raw/data/two.txt"):
        awtk.write(f"res/{name}", "from update_res.py")
    awtk.build()
    assert snapshot(awtk / "res") == good


@pytest.mark.parametrize("is_trusted", [True, False])
def test_a_save_while_a_source_is_converted_fails_the_build(project, monkeypatch, is_trusted):
    """An untrusted stamp may stay the same through the save, so the content has to decide."""
    project.build()
    script = project.write("script/main.lua", "first = 1")
    monkeypatch.setattr(fingerprints, "is_trustworthy", lambda *arguments: is_trusted)
    if not is_trusted:
        stamp, real = stat_key(script), fingerprints.stat_key
        monkeypatch.setattr(
            fingerprints, "stat_key", lambda path: stamp if path == str(script) else real(path)
        )
    when_called(
        monkeypatch,
        intermediates,
        "encode_trailer",
        lambda: script.write_text("other = 2" + " " * is_trusted),
    )
    project.refuses("script/main.lua: error: changed while the build was reading it")
    assert project.built().boot()[b"other"] == 2


def test_a_conversion_is_looked_at_again_when_its_source_turns_out_to_have_changed(
    project, monkeypatch
):
    project.build()
    project.write("res/data.txt", "other")
    when_called(
        monkeypatch,
        incremental.IncrementalBuild,
        "stage",
        lambda: project.write("script/main.lua", "late = 1"),
    )
    assert project.built().boot()[b"late"] == 1


@posix_only
def test_a_build_reads_only_the_files_that_changed(project, monkeypatch):
    monkeypatch.setattr(fingerprints, "is_trustworthy", lambda *arguments: True)
    project.build()
    read, read_chunks = [], fingerprints.read_chunks
    for module in (fingerprints, intermediates):
        monkeypatch.setattr(
            module,
            "read_chunks",
            lambda path, **size: read.append(path) or read_chunks(path, **size),
        )
    for text in ("one", "three"):
        project.write("res/data.txt", text)
        project.build()
    assert read == [str(project / "res/data.txt")] * 2


def test_what_a_killed_build_or_a_test_left_is_removed(project):
    project.build("--meta", "version=2")
    left = project.write("build/.cart.bin.cartbuild-tmp")
    project.cartbuild("test")
    project.cartbuild("clean")
    assert not left.exists() and not (project / "build").exists()


def test_a_pointer_in_place_of_a_picture_is_named_as_the_cause(project):
    project.write(
        "res/a.png", f"version https://git-lfs.github.com/spec/v1\noid sha256:{'a' * 64}\nsize 1\n"
    )
    project.refuses("res/a.png: error: is a Git LFS pointer")


def test_a_lock_that_the_user_placed_in_a_tree_stays(awtk):
    awtk.build("--lock", "res/mine.lock.json")
    awtk.build()
    assert (awtk / "res/mine.lock.json").exists()


def test_a_tree_is_up_to_date_once_a_lost_file_has_been_put_back(awtk):
    (awtk / "res/assets/default/raw/data/two.txt").unlink()
    assert awtk.build().rebuilt == ["res"]
    (awtk / "res/.cartbuild/assets/snapshot").unlink(missing_ok=True)
    assert awtk.build().rebuilt == []


def test_a_save_while_a_stored_file_is_copied_fails_the_build(project, monkeypatch):
    project.build()
    project.write("res/data.txt", "soon")
    when_called(
        monkeypatch, workspace, "write_and_hash", lambda: project.write("res/data.txt", "too late")
    )
    project.refuses("res/data.txt: error: changed while the build was reading it")


@pytest.mark.parametrize("size", [10, 3 << 20])
def test_the_lock_has_the_hash_and_the_crcs_of_a_cart_of_any_size(project, size):
    for content in (b"a", b"b"):
        project.write("res/big.bin", content * size)
        cart = project.built()
    assert project.lock["image"]["sha256"] == hashlib.sha256(cart.image).hexdigest()
    project.cartbuild("verify")


@posix_only
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_lets_one_conversion_end_and_starts_no_more(project, monkeypatch, number):
    handler = signal.getsignal(number)
    when_called(
        monkeypatch, intermediates.Intermediates, "convert", lambda: signal.raise_signal(number)
    )
    assert project.build("-j1", status=130).rebuilt == ["icon.png"]
    assert signal.getsignal(number) == handler and not project.out.exists()
    assert "icon.png" not in project.build().rebuilt


def test_a_depfile_needs_a_path_of_its_own_and_a_target_that_make_can_spell(project):
    project.refuses("named for two outputs", arguments=["--depfile", "build/cart.bin"])
    project.refuses("cannot be named in a depfile", arguments=["--depfile", "a.d", "-o", "a;b.bin"])
