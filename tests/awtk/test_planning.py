"""What planning says about a project as a whole, and what it records."""

import json

import pytest

from cartbuild.awtk.job import assets
from cartbuild.awtk.options import Options
from cartbuild.awtk.planning import read_defines
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.diagnostics import CartbuildError


@pytest.mark.parametrize(
    ("entry", "hint"),
    [
        ("mian", ' (did you mean "main"?)'),
        ("default", "; add it to design/default/ui, or name another"),
    ],
)
def test_an_entry_that_names_no_ui_file_gets_a_note(app, entry, hint):
    app.project["entry"] = entry
    assert (
        app.build("--strict").err
        == f'project.json: note: /entry: "{entry}" names no UI file{hint}\n'
    )


def test_the_entry_may_be_in_a_subfolder_or_in_another_theme(app):
    app.design("ui/pages/home.xml", "<window/>", "dark")
    app.project["entry"] = "pages/home"
    assert app.build().err == ""


def test_a_file_with_only_the_assets_settings_is_explained(app):
    app.build()
    app.documents["large.json"] = {"assets": app.assets}
    words = 'large.json: error: holds only the "assets" settings'
    said = app.refuses(words, 'copy "name", "entry" and "creator"', arguments=["large.json"]).err
    assert said.count("\n") == 1


@pytest.mark.parametrize(
    ("document", "words"),
    [({"assets": {}, "name": "a"}, "/entry: is required"), ({}, "/assets: is"), ([], "an object")],
)
def test_other_incomplete_projects_get_the_usual_errors(app, document, words):
    app.documents["project.json"] = document
    assert "holds only" not in app.refuses(words).err


def test_files_may_come_from_elsewhere(app):
    (app / "art").mkdir()
    (app / "design").rename(app / "art/design")
    app.write("made.txt", "generated")
    app.build("--root", "art", "--file", "design/default/data/a.txt=made.txt", "-o", "res")
    assert app.raw("data/a.txt") == b"generated"
    assert app.raw("images/x1/dot.png")
    app.refuses("is inside design/", arguments=["--root", "art", "--lock", "art/design/a.json"])
    app.build("--root", "art", "--lock", "art/design.json")


def test_the_lock_has_the_defines_and_the_sources(app):
    app.build()
    lock = json.loads((app / "res/assets.lock.json").read_bytes())
    assert lock["defines"] == read_defines(str(app / "project.json"))
    assert list(lock["defines"].values()) == [320, 240, "zh", "CN", "default"]
    sources = {file["path"]: file["sources"] for file in lock["files"]}
    assert sources["assets/default/inc/ui/main.data"] == [
        "design/default/ui/main.xml",
        "design/default/ui/part.inc",
    ]


def test_only_visible_folders_are_themes(app):
    del app.assets["themes"]
    app.write("design/.git/config")
    app.write("design/read-me.txt")
    assert app.build().err == ""


def planned_job(app):
    app.save()
    options = Options(None, {}.get, subset_fonts=False)
    return assets(str(app / "project.json"), str(app.root), None, None, options)


def test_the_parts_and_the_outline(app):
    job = planned_job(app)
    plan = job.plan(SourceTree(job.root), job)
    assert {name: len(items) for name, items in plan.parts.items()} == {
        "default/strings": 1,
        "default/styles": 1,
        "default/ui": 1,
        "default/images": 3,
        "dark/styles": 1,
    }
    top = job.outline(SourceTree(job.root), job)
    assert sorted(top) == sorted(path for path in plan.outputs if path.endswith(".inc"))


def test_a_changed_output_dir_or_a_wrong_value_stops_planning(app):
    job = planned_job(app)
    app.assets["outputDir"] = "other"
    app.save()
    with pytest.raises(CartbuildError, match='was "res" when the build began'):
        job.plan(SourceTree(job.root), job)
    app.lcd["width"] = "wide"
    app.save()
    with pytest.raises(CartbuildError, match="lcd/width"):
        job.outline(SourceTree(job.root), job)
    with pytest.raises(CartbuildError, match="lcd/width"):
        read_defines(job.project)
