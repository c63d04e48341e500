"""Which mistakes stop cartbuild-pack, and how Studio is told of them."""

from tests.support import run_here
from tests.xhgc.drop_in.test_settings import drop_in


def rows(records):
    return [(each["severity"], each["file"][-8:], each["line"]) for each in records]


def test_a_mistake_is_an_error_only_where_the_script_may_run(project):
    project.write("script/junk.lua", "\nx = = 1")
    for _ in range(2):  # the second has nothing to do
        assert rows(drop_in(project)) == [("warning", "junk.lua", 2)]
    assert project.cart.files["app/junk.lua"].content == b"\nx = = 1"
    assert project.cart.boot()[b"answer"] == 42
    project.write("script/main.lua", "answer = require('junk')")
    assert rows(drop_in(project, status=1)) == [("error", "junk.lua", 2)]
    project.write("script/main.lua", "}")
    assert rows(drop_in(project, status=1)) == [("error", "main.lua", 1), ("error", "junk.lua", 2)]
    project.write("script/main.lua", "answer = 1")
    assert "junk.lua:2: error" in run_here("build", project.root, status=1).err


def test_a_row_with_no_file_still_names_what_is_missing(project):
    [row] = drop_in(project, "--lua-compiler", str(project / "absent"), status=1)
    assert row["file"] is None and "absent: this Lua compiler does not exist" in row["message"]


def test_an_entry_that_names_nothing_falls_back_on_main(project):
    project.meta["entry"] = "app/boot.lua"
    project.write("script/a.lua", "answer = 1")
    assert [each["name"] for each in drop_in(project)] == ["xhgc-pack"]
    assert project.cart.boot()[b"answer"] == 42
