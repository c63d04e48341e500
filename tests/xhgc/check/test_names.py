import pytest

from tests.device import compiled
from tests.support import run_here


def said(project, text, **modules):
    for name, each in {"main": text, **modules}.items():
        project.write(f"script/{name}.lua", each)
    project.save()
    return run_here("build", project.root, status=0).err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("xpcall(f, debug.traceback)", "no debug library"),
        ("gpio.setup(3, gpio.OUTPUT)", "no gpio library"),
        ("ui.text { text = 'x' }", "no ui.text, so this will fail; use ui.label"),
        ("ui.lable {}", 'did you mean "ui.label"'),
        ("ui:slider {}", "ui has button, container"),
        ("x = 2 * math.PI", 'did you mean "math.pi"'),
        ("local floor, pow = math.floor, math.pow; pow(2, 2)", "no math.pow"),
        ("string['split']('a')", "no string.split"),
        ("dofile 'a.lua'", "dofile cannot open files"),
        ("_G.require 'a'", "write plain require"),
        ("_G.os.exit()", "no os library"),
        ("unpack {}", "use table.unpack"),
        ("floor(1.5)", "use math.floor"),
        ("storge.get 'k'", 'did you mean "storage"'),
        ("function init() go() end local function go() end", "declare its local above"),
        ("function update() self.n = 1 end", "there is no self here"),
        ("do local json = {} end json.encode(1)", "defines json"),
        ("started = true; if started then delay(1) end", "use timer.after"),
        ("if ui then print(_VERSION); ui.find 'x' end", "no ui.find"),
        ("t = { os = 1 }; load 'x = 1'; os.exit()", "no os library"),
    ],
)
def test_what_the_device_lacks_is_named_once_at_its_line(project, text, words):
    (line,) = said(project, "f = print\n" + f"do {text} end\n" * 2).splitlines()
    assert "script/main.lua:2: warning: " in line and words in line


@pytest.mark.parametrize(
    "text",
    [
        "local unpack = table.unpack or unpack; unpack {}",
        "local pow = math.pow; if not pow then pow = function() end end pow()",
        "local unused = math.pow",
        "math.pow = math.pow or function() end; math.pow(2, 2)",
        "function string.trim(s) end string.trim 'a'",
        "function init() later.go() end t, later = {}, {}",
        "if gpio then gpio.setup(1) end",
        "if type(ui.text) == 'function' then ui.text {} end",
        "if rawget(_G, 'debug') then debug.traceback() end",
        "if love then graphics.clear() else timer.now_ms() end",
        "local old = _VERSION == 'Lua 5.1'; if old then setfenv(1, {}) end",
        "pcall(function() debug.traceback() end)",
        "local function try() return os.time() end pcall(try)",
        "for name, f in pairs { clamp = print } do math[name] = f end math.clamp()",
        "for name, f in pairs { unpack = print } do _G[name] = f end unpack()",
        "local load = loadstring or load; load 'function made() end'(); made()",
        "getmetatable('').__index.trim = print; string.trim 'a'",
        "rawset(ui, 'text', ui.label); ui.text {}",
        "ui = setmetatable({ text = print }, { __index = ui }); ui.text {}",
        "local debug, gpio <const> = {}, {}; debug.x(gpio.y)",
        "local t = { debug = {} }; t.debug.x(); log.debug 'x'; t.require 'a'",
        "local t = {}; function t:f(a, ...) self.x(a.y) end",
        "for _, v in ipairs((function() do end end)()) do v.x() end",
        "local function again() again() end repeat local r = {} until r.done",
        "local function run(_ENV) step() end goto done ::done::",
        "_G.require = require; _G.require 'math'",
        "x = 0x1p4 + 1e5 .. 'a' .. #[[os.x]] --[[ gpio.x() ]]",
    ],
)
def test_no_false_alarm(project, text):
    assert said(project, text) == ""


def test_another_script_may_define_the_name(project):
    main = "require 'extras'; math.clamp(Player.x)"
    assert said(project, main, extras="Player = {}; function math.clamp() end") == ""
    assert said(project, main, extras=compiled("Player = {}")) == ""
    assert said(project, main, extras="local Player = {}").count("warning") == 2


def test_a_script_that_is_never_loaded_may_have_other_globals(project):
    assert said(project, "x = 1", spec="describe 'it'") == ""
    assert "script/spec.lua:1" in said(project, "require 'spec'")
