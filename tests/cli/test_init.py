import json
import re
import shutil

import pytest
from lupa import lua54

from cartbuild.xhgc.device import api
from tests.device import Cart
from tests.support import REPOSITORY, Folder, run, run_here, slashed, snapshot
from tests.xhgc.read.test_pack import SCHEMA


def test_init_makes_a_project_that_builds_by_both_routes(tmp_path):
    ids = set()
    for name, command in (("游戏" * 20, ["cartbuild", "build", "--strict"]), ("two", ["scons"])):
        run(["cartbuild", "init", name], tmp_path)
        assert run(command, tmp_path / name).err == ""
        SCHEMA.validate(json.loads((tmp_path / name / "pack.json").read_bytes()))
        cart = Cart((tmp_path / name / "build/cart.bin").read_bytes())
        assert cart.boot()[b"init"]
        ids.add(cart.manifest[5])
    assert len(ids) == 2


def test_the_starter_app_has_a_button_that_its_scenario_tests(tmp_path):
    run_here("init", tmp_path, status=0)
    result = run_here("test", tmp_path, "--strict", "--json", status=0).json
    assert result["diagnostics"] == [] and result["runs"][0]["buttons"]["tapped"] == 1
    script = tmp_path / "script/main.lua"
    script.write_text(re.sub(r"(ui\.patch|log\.info)\(.*", "", script.read_text()))
    broken = run_here("test", tmp_path, tmp_path / "tests/start.scenario", status=1).err
    assert 'expected the text "Goodbye, cart!"' in broken and "expected the log line" in broken


def test_init_describes_the_whole_api_to_editors(tmp_path):
    run_here("init", tmp_path, status=0)
    settings = json.loads((tmp_path / ".luarc.json").read_bytes())
    text = (tmp_path / settings["workspace.library"][0] / "device.lua").read_text("utf-8")
    lua = lua54.LuaRuntime()
    lua.execute(text)
    for name, module in api.MODULES.items():
        assert set(lua.globals()[name]) == set(module.functions)
    named = set(re.findall(r"\b[A-Z]\w+", " ".join(re.findall(r"(?m)^---@\w+ (.*) #", text))))
    assert named == set(re.findall(r"@class (?:\(exact\) )?([A-Z]\w+)", text))
    patch = text.partition("@class PatchProperties")[2].partition("\n\n")[0]
    assert "src? " in patch and "ButtonStyle|ImageStyle" in patch and "parent" not in patch
    pack = json.loads((tmp_path / "pack.json").read_bytes())
    assert pack["icon"]["preprocess"]["resample"] == "lanczos"


def test_init_overwrites_nothing(tmp_path):
    folder = Folder(tmp_path / "mine")
    folder.write("script/main.lua", "mine = 1")
    assert "Kept your script/main.lua" in slashed(folder.cartbuild("init", ".").out)
    before = snapshot(folder.root)
    assert before["script/main.lua"] == b"mine = 1"
    assert "has a pack.json already" in folder.cartbuild("init", ".", status=1).err
    assert snapshot(folder.root) == before


@pytest.mark.windows
def test_cmake_dir_prints_utf8_whatever_the_code_page(tmp_path):
    home = tmp_path.resolve() / "张三"
    shutil.copytree(REPOSITORY / "cartbuild", home / "cartbuild")
    for code_page in ("cp1252", "gbk"):
        env = {"PYTHONPATH": str(home), "PYTHONIOENCODING": code_page}
        printed = run(["cartbuild", "cmake-dir"], tmp_path, env=env).out
        assert printed.strip() == (home / "cartbuild/cmake").as_posix()
