"""`--explain` and `--dry-run`."""

import pytest

from cartbuild.core.state.trailer import read_trailer, write_trailer
from tests.support import png, slashed, snapshot

LINK = "Linking build/cart.bin"


def reasons(project, *flags):
    steps = project.build("--explain", "--json", *flags).json["explained"]
    return {slashed(each["step"]): slashed(each["reason"]) for each in steps}


def test_a_first_build(project):
    assert set(reasons(project).values()) == {"it has not been built"}
    assert reasons(project) == {}


def test_files_that_changed_came_and_went(project):
    project.build()
    project.write("res/a.png", png())
    (project / "res/b.png").rename(project / "res/c.png")
    assert reasons(project) == {
        "Converting res/a.png": "`res/a.png' changed",
        "Converting res/c.png": "`res/c.png' is a new input",
        LINK: "`res/b.png' is no longer an input, `res/a.png' changed, `res/c.png' is a new input",
    }


@pytest.mark.parametrize(
    ("flags", "name"),
    [
        (["--meta", "version=2"], "meta version"),
        (["--max-size", "8M"], "max_size"),
        (["--strip-sources"], "strip_sources"),
        (["--lock", "a.lock.json"], "lock"),
    ],
)
def test_an_option_is_named_when_it_comes_and_when_it_goes(project, flags, name):
    project.build()
    for each in (flags, []):
        assert set(reasons(project, *each).values()) == {f"the option `{name}' changed"}


def test_a_key_of_the_project_is_named(project):
    project.build()
    project.res["image_preprocess"] = {"scale": 2}
    found = reasons(project)
    assert (
        found["Converting res/a.png"] == "`/chunks/2/image_preprocess/scale' in pack.json changed"
    )
    assert found[LINK] == f"`pack.json' changed, {found['Converting res/a.png']}"
    project.chunks.reverse()
    assert reasons(project)[LINK].endswith("more keys changed")


def test_damage_and_a_given_files_place(project):
    project.build()
    project.out.write_bytes(b"")
    next((project / "build/.cartbuild/cart.bin").glob("a.png.*")).unlink()
    assert reasons(project) == {
        "Converting res/a.png": "its result is missing, damaged or made from other input",
        LINK: "`build/cart.bin' is missing or damaged",
    }
    said = project.build("--explain", "--file", "res/data.txt=icon.png").out
    assert f"{LINK} because `res/data.txt' (from icon.png) changed" in slashed(said)


def test_a_dry_run_lists_what_the_build_then_does_and_writes_nothing(project):
    project.write("../card/other.txt")
    flags = ["--header", "h/a.h", "--depfile", "d/a.d", "--deploy", "../card"]
    edits = [
        project.save,
        lambda: project.write("res/a.png", png()),
        lambda: (project / "h/a.h").unlink(),
        lambda: None,
    ]
    for edit in edits:
        edit()
        top = project.root.parent
        before = (
            snapshot(top, state=True),
            {path: path.stat().st_mtime_ns for path in top.rglob("*")},
        )
        planned = project.build("--dry-run", *flags)
        assert before == (
            snapshot(top, state=True),
            {path: path.stat().st_mtime_ns for path in top.rglob("*")},
        )
        assert planned.rebuilt == project.build(*flags).rebuilt
    assert planned.rebuilt == [] and "is up to date" in planned.out


def test_a_dry_run_reports_a_broken_project_and_a_strict_warning(project):
    project.res["glob"] = "nothing/*"
    assert project.build("--dry-run").warnings == ["empty-glob"]
    project.refuses("[empty-glob]", arguments=["--dry-run", "--strict"])
    project.meta["entry"] = "gone.lua"
    project.refuses("is not packed", arguments=["--dry-run"])
    assert not (project / "build").exists()


def test_a_library_that_is_newly_needed_is_no_change_of_version(project):
    project.build()
    project.res["compress"] = "lz4"
    assert "version" not in reasons(project)[LINK]


def test_a_receipt_of_an_earlier_release(project):
    project.build()
    path = str(project / "build/.cartbuild/cart.bin/receipt")
    kept = {key: read_trailer(path)[key] for key in ("outputs", "inputs", "diagnostics")}
    write_trailer(path, kept | {"signature": "old", "options": "a hash"})
    assert reasons(project) == {LINK: "the version of cartbuild changed"}
