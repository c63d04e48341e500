"""What each call gives, and which mistakes get a warning."""

import pytest

from tests.simulator.support import App, in_init

UNSUPPORTED = "nil ui.patch failed: object='{}', type='{}', property='{}' is unsupported"
IMAGE = "ui.image { src = 'halves.png', %s }"
CALLS = {
    "ui.label { text = 1.5 }, type(ui.label), type(ui.root())": "<ui_handle> table userdata",
    "ui.container({}, 1)": "nil ui.container expects a properties table",
    "ui.label { id = 'a', style = {} }": UNSUPPORTED.format("(unnamed)", "label", "style"),
    "ui.patch(ui.button { id = 7 }, { input = 'a' })": UNSUPPORTED.format(7, "button", "input"),
    "ui.label { id = '', text = {} }": "nil property 'text' expects string",
    "ui.label { rect = { 400.0, 0, 1, 1 } }": "nil property 'rect' expects four integers",
    "ui.label(setmetatable({}, { __index = { hidden = 0 } }))": (
        "nil property 'hidden' expects boolean"
    ),
    "pcall(ui.label, setmetatable({}, { __index = function() error('mine', 0) end }))": (
        "false mine"
    ),
    "ui.button { style = { border = { color = -1 } } }": (
        "nil property 'style.color' is out of range"
    ),
    "ui.image { id = '' }": "nil property 'id' is empty or too long",
    "ui.image {}": "nil property 'src' is required",
    "ui.image { src = 1 }": "nil property 'src' expects a path or image asset handle",
    "ui.image { src = '' }": "nil property 'src' must not be empty",
    "ui.image { src = '/a' }": "nil property 'src' is not a valid cart path",
    "ui.image { src = 'short.png' }": "nil invalid image resource",
    "ui.image { src = assets.image('short.png') }": "nil invalid image asset",
    IMAGE % "region = { 9, 0, 8, 8 }, rect = 1": "nil property 'region' is outside the image",
    IMAGE % "style = { alpha = -1 }, rect = 1": "nil property 'style.alpha' expects 0..255",
    IMAGE % "style = { tint = 1 << 32 }": "nil property 'style.tint' is out of range",
    IMAGE % "style = { flip_y = 1 }": "nil property 'style.flip_y' expects boolean",
    "#assets.data('note.txt'), assets.exists('Note.txt'), assets.exists()": "3 false nil nil",
    "assets.data('huge.bin')": "nil resource exceeds 256 KiB limit",
    "assets.data('a//b')": "nil asset path is invalid",
    "assets.image('note.txt')": "nil unsupported resource type",
    "storage.get('k', print), storage.has('k'), storage.set('k')": "<function> false nil nil",
    "storage.set('k', 1 << 31)": "nil integer value is outside int32 range",
    "storage.set('k', '1e999')": "nil storage number must be finite",
    "storage.set(('k'):rep(65), 1)": "nil storage key must be 1..64 bytes",
    "storage.set('k', false), storage.get('k', 1), storage.remove('z')": "true false true",
    "timer.after(4, print)": "nil timer interval must be 5..86400000 ms",
    "timer.every(5, coroutine.create(print))": "nil timer.every expects interval_ms and callback",
    "timer.cancel(ui.root())": "nil expected a CartDesk timer handle",
    "timer.now_ms(1)": "nil timer.now_ms expects no arguments",
    "random.integer(0, 1 << 32)": "nil random range exceeds 32-bit entropy",
    "crc.crc32('123456789'), crc.verify32('', '0x0')": "3421780262 true",
    "1.0, 1e15, -0.0, 'a\\0b', coroutine.create(print), {}": "1 1e+15 -0 a <thread> <table>",
    "loadfile('a.lua')": "nil cannot open a.lua",
}


@pytest.mark.parametrize("call", CALLS)
def test_a_call_gives_the_firmwares_answer(call):
    assert in_init(f"log.info({call})").log == [CALLS[call]]


def test_the_limits_on_timers_and_storage():
    app = in_init(
        "local function fill(f) for i = 1, 200 do local ok, why = f(i) "
        "if not ok then storage.clear() return log.info(i - 1, why) end end end "
        "fill(function() return timer.after(99, print) end) "
        "fill(function(i) return storage.set('k' .. i, true) end) "
        "fill(function(i) return storage.set('k' .. i, ('x'):rep(4090)) end)"
    )
    assert app.log == [
        "32 application timer limit reached",
        "128 storage key limit reached",
        "4 storage quota exceeded",
    ]


def test_a_cart_with_no_id_or_no_index_still_starts():
    app = in_init("log.info(storage.has()) log.info(assets.image('a'))", cart_id=0, files=None)
    assert app.log == [
        "nil storage requires a Cart application",
        "nil cart resource index is not active",
    ]


def test_a_picture_loads_once_and_each_copy_stays():
    app = in_init(
        "local function used() log.info(system.memory_info().resource_used) end "
        "ui.image { src = 'halves.png' } local image = ui.image { src = 'halves.png' } used() "
        "ui.patch(image, { region = { 0, 0, 9, 2 } }) used() "
        "ui.patch(image, { region = { 1, 1, 2, 2 } }) ui.delete(image) used() "
        "ui.image { src = 'odd.png' } used()"
    )
    assert app.log == ["512", "640", "640", str(640 + 416 + 640)]


# A script with {} in it, the mistake, its repair, and what is found on line 2.
MISTAKES = {
    "refusal": ("function init()\nui.label { text = {} } end", "true", "1", "call-refused"),
    "refusal in a tail call": (
        "local function make(x)\nreturn ui.label { rect = { x, 0, 9, 9 } } end\n"
        "function init() make({}) end",
        *("1 / 1", "1", "call-refused"),
    ),
    "default at the top level": (
        "local function read()\nbest = storage.get('best') or 0 end {}",
        *("read()", "init = read", "call-refused"),
    ),
    "colon": ("function init()\nui{}label { text = 'a' } end", ":", ".", "call-refused"),
    "local": ("\nlocal function update() end {}", "", "kept = update", "callback-local"),
    "local and called": ("\nlocal function init() end {}", "", "init()", "callback-local"),
    "in _G": ("\nfunction {}update() end", "_G.", "", "callback-ignored"),
    "late": ("function init()\nfunction {}() end end", "update", "other", "callback-ignored"),
    "commit in final": (
        "function {}() storage.set('a', 1)\nstorage.commit() end",
        *("final", "init", "commit-lost"),
    ),
    "second commit": (
        "function init() storage.set('a', 1) {} storage.set('a', 2)\nstorage.commit() end",
        *("storage.commit()", "", "commit-lost"),
    ),
    "no commit": (
        "function init()\nstorage.set('a', 1) {} end",
        "",
        "storage.commit()",
        "commit-lost",
    ),
    "digits": (
        "function init()\nstorage.set('a', '{}') storage.commit() end",
        *("007", "#007", "stored-as-number"),
    ),
    "container": (
        "function init()\nui.container { rect = { 0, {}, 800, 400 } } end",
        *("0", "60", "exit-covered"),
    ),
    "background": (
        "function init()\nui.image { src = '{}.png', rect = { 0, 0, 800, 480 } } end",
        *("odd", "clear", "exit-covered"),
    ),
    "hangul": ("function init()\nui.button { text = '{}' } end", "한", "开始", "glyph-missing"),
    "half a character": (
        "function init()\nui.label { text = ('开始'):sub(1, {}) } end",
        *("4", "3", "glyph-missing"),
    ),
    "resized once": (
        "function init() local h = ui.image { src = 'odd.png' } for _ = 1, {} do coroutine.yield()"
        "\nui.patch(h, { rect = { 0, 0, 50, 50 } }) end end",
        *("1", "2", "image-not-stretched"),
    ),
    "copies": (
        "function {}()\nlocal h = ui.image { src = 'odd.png' } if h then ui.delete(h) end end",
        *("update", "init", "image-memory"),
    ),
    "small tables": (
        "function init(self)\nfor i = 1, {} do self.state[i] = { x = 1, y = 2 } end end",
        *("10000", "5000", "heap-nearly-full"),
    ),
    "label too small": (
        "function init()\nui.label { text = '{}' } end",
        "Game is over",
        "Over",
        "note",
    ),
}


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_is_found_once_at_its_line_and_its_repair_is_not(name):
    script, wrong, right, found = MISTAKES[name]
    for part, findings in ((wrong, [(found, 2)]), (right, [])):
        app = App(script.replace("{}", part), image_memory_bytes=20_000)
        assert app.wait(1400).stop().findings == findings


def test_a_sprite_may_pass_over_exit():
    app = App(
        "local h, x = nil, 600 function init() h = ui.image { src = 'odd.png' } end "
        "function update() x = x + 1 ui.patch(h, { rect = { x, 0, 99, 99 } }) end"
    )
    assert app.wait(3000).stop().findings == [("note", 1)]  # a stretched picture is slow to draw
