import pytest

from cartbuild.core.read.tree import SourceTree
from cartbuild.xhgc.job import cartridge
from cartbuild.xhgc.options import Options
from tests.support import chunk


def plan(project):
    project.save()
    paths = [str(project / name) for name in ("pack.json", "", "cart.bin", "lock")]
    job = cartridge(*paths, Options())
    return job.plan(SourceTree(job.root), job)


def test_the_items_are_grouped_by_chunk(project):
    project.write("data/levels.json", "[]")
    project.chunks.append(chunk("LUA", "data/*", data_format="table"))
    project.res["atlas"] = "art"
    parts = {name: [item.name for item in items] for name, items in plan(project).parts.items()}
    assert parts == {
        "ICON": ["icon.png"],
        "MANF": ["MANF"],
        "chunk-1-LUA": ["script/main.lua", "script/main.lua"],  # compiled, and as it is
        "chunk-2-RES": ["res/data.txt", "res/a.png", "res/b.png", "the module art"],
        "chunk-3-LUA": ["data/levels.json"],
        "libraries": ["cartbuild/atlas.lua", "cartbuild/art.lua"],
    }


@pytest.mark.parametrize("name", ["res/data.txt", "res/b.png", "script/levels.json"])
def test_renaming_any_kind_of_file_changes_the_recipe(project, name):
    project.write("script/levels.json", "[]")
    project.lua.update(glob="script/*", data_format="table")
    project.res["atlas"] = "art"
    before = plan(project).recipe
    (project / name).rename(project / name.replace(".", "2."))
    assert plan(project).recipe != before


def test_only_the_scripts_of_lua_chunks_and_the_entry_are_compiled(project):
    for name in ("script/other.LUA", "script/notes.txt", "res/start.lua", "res/other.lua"):
        project.write(name, "")
    project.lua["glob"] = "script/*"
    project.meta["entry"] = "res/start.lua"
    compiled = [each.name for each in plan(project).conversions if each.verb == "Compiling"]
    assert compiled == ["script/main.lua", "script/other.LUA", "res/start.lua"]


def test_a_hidden_file_or_a_folder_is_no_ide_project(project):
    project.write("._a.cart")
    project.write("b.cart/file")
    assert plan(project).diagnostics == []
