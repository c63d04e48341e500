"""A description of the device's Lua API.

The checks of scripts, the definitions for editors and the simulator are all made from these tables.
Types are written as the Lua Language Server writes them.
"""

from collections.abc import Mapping
from typing import NamedTuple

from cartbuild.core.report.sizes import format_size
from cartbuild.xhgc.device import figures
from cartbuild.xhgc.device.profile import Profile


class Value(NamedTuple):
    """A parameter, a result, or a field of a table."""

    name: str  # "..." for any number of arguments
    type: str  # a Lua type, or a key of HANDLES or TABLES; "a|b" for either
    description: str
    optional: bool = False
    asset: str | None = None  # if the value is a pack path, its use: "image", "data" or "exists"
    patchable: bool = True  # for a widget's field: whether `ui.patch` can change it


class Function(NamedTuple):
    """A function or a callback. Given bad arguments, a function returns `nil, message`."""

    description: str
    parameters: tuple[Value, ...] = ()
    results: tuple[Value, ...] = (Value("ok", "true", "The call succeeded."),)
    needs_app: bool = False  # refused while the entry's top level runs
    callable_table: bool = False  # it is a table that can be called, so `type` says "table"


class Module(NamedTuple):
    """A global that holds functions. Scripts cannot list or replace them."""

    description: str
    functions: Mapping[str, Function]


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


def _optional(name: str, type: str, description: str, patchable: bool = True) -> Value:
    return Value(name, type, description, optional=True, patchable=patchable)


def _result(type: str, description: str, name: str = "value") -> tuple[Value]:
    return (Value(name, type, description),)


# The parts of standard Lua that the device has.
BASE_GLOBALS = _names(
    "_G _VERSION assert collectgarbage dofile error getmetatable ipairs load loadfile next pairs "
    "pcall print rawequal rawget rawlen rawset select setmetatable tonumber tostring type warn "
    "xpcall"
)
LIBRARIES: Mapping[str, tuple[str, ...]] = {
    "coroutine": _names("close create isyieldable resume running status wrap yield"),
    "math": _names(
        "abs acos asin atan ceil cos deg exp floor fmod huge log max maxinteger min mininteger "
        "modf pi rad random randomseed sin sqrt tan tointeger type ult"
    ),
    "string": _names(
        "byte char dump find format gmatch gsub len lower match pack packsize rep reverse sub "
        "unpack upper"
    ),
    "table": _names("concat insert move pack remove sort unpack"),
    "utf8": _names("char charpattern codepoint codes len offset"),
}
# Standard Lua has these and the device does not. The linked loader supplies `require`.
ABSENT_LIBRARIES = ("debug", "io", "os", "package")

# Handles are userdata with no fields and no methods: pass one to its module's functions.
HANDLES: Mapping[str, str] = {
    "UiHandle": "A widget. Dropping the handle does not remove it.",
    "AssetHandle": "A loaded picture.",
    "TimerHandle": "A timer. Dropping the handle does not stop it.",
}

_WIDGET = (
    _optional(
        "id", "string", f"A name for messages, of 1 to {figures.ID_BYTES} bytes.", patchable=False
    ),
    _optional("parent", "UiHandle", "The root, a container or a button.", patchable=False),
    _optional("rect", "integer[]", "{x, y, width, height}. Floats are refused: divide with //."),
    _optional("hidden", "boolean", "Neither drawn nor touched."),
    _optional("enabled", "boolean", "A disabled button takes taps and does nothing."),
    _optional("selected", "boolean", "A selected button is red."),
    _optional("opacity", "integer", "0 to 255, for its children too."),
)
_TEXT = _optional("text", "string|number", "The text to show.")

# The fields of each kind of table that the API takes or returns.
TABLES: Mapping[str, tuple[Value, ...]] = {
    "ContainerProperties": _WIDGET,
    "LabelProperties": (*_WIDGET, _TEXT),
    "ButtonProperties": (
        *_WIDGET,
        _TEXT,
        _optional(
            "input",
            "string",
            f"What on_input gets: 1 to {figures.INPUT_BYTES} bytes.",
            patchable=False,
        ),
        _optional("style", "ButtonStyle", "Its colours and shape."),
    ),
    "ImageProperties": (
        *_WIDGET,
        Value("src", "string|AssetHandle", "A pack path, or a loaded picture.", asset="image"),
        _optional("region", "integer[]", "The {x, y, width, height} of the picture to show."),
        _optional("style", "ImageStyle", "Its tint, transparency and flips."),
    ),
    "ButtonStyle": (
        _optional("bg", "integer", "The fill, as 0xRRGGBB."),
        _optional("bg_alpha", "integer", "The fill's opacity, 0 to 255."),
        _optional("text", "integer", "The caption's colour, as 0xRRGGBB."),
        _optional("radius", "integer", "The radius of the corners, in pixels."),
        _optional("border", "ButtonBorder", "A line inside the edge."),
    ),
    "ButtonBorder": (
        _optional("color", "integer", "As 0xRRGGBB."),
        _optional("width", "integer", "In pixels."),
    ),
    "ImageStyle": (
        _optional("alpha", "integer", "0 to 255."),
        _optional("tint", "integer", "Replaces all colour with 0xRRGGBB. It cannot be undone."),
        _optional("flip_x", "boolean", "Mirror left and right."),
        _optional("flip_y", "boolean", "Mirror top and bottom."),
    ),
    "App": tuple(
        Value(name, "table", f"Empty at first: a place for the app's {name}.")
        for name in ("state", "ui", "assets", "timers", "services")
    ),
    "InputAction": (
        Value("event", '"pressed"|"released"|"clicked"', "One tap sends all three."),
        Value("pressed", "boolean", "True for pressed and clicked."),
        Value("released", "boolean", "True for released and clicked."),
        Value("repeated", "boolean", "Always false."),
        Value("value", "number", "0.0 for released, else 1.0."),
        *(Value(name, "number", "Always 0.0.") for name in ("x", "y", "dx", "dy")),
    ),
    "MemoryInfo": (
        Value(
            "lua_used", "integer", "Bytes of the Lua heap in use, without each block's overhead."
        ),
        Value("lua_free", "integer", "The rest. The heap is full well before this is 0."),
        Value("resource_used", "integer", "Bytes of picture memory in use."),
        Value("resource_free", "integer", "Bytes of picture memory left."),
        Value("freertos_heap_free", "integer", "Bytes left in the firmware's own heap."),
        Value("freertos_heap_min", "integer", "The least that it has had left."),
    ),
    "SdStatus": (
        Value("available", "boolean", "A card is in the slot."),
        Value("mounted", "boolean", "Its files can be read."),
    ),
    "UsbStatus": (
        Value("initialized", "boolean", "The port is switched on."),
        Value("configured", "boolean", "A computer has set it up."),
        Value("connected", "boolean", "A computer is there."),
        Value("class", "string", 'Always "cdc".'),
    ),
}
# Each kind of widget, which `ui.KIND` makes, and the key of its fields in TABLES.
WIDGETS: Mapping[str, str] = {
    kind: f"{kind.title()}Properties" for kind in ("container", "label", "button", "image")
}

_LONGEST_FRAME = figures.LONGEST_FRAME_MS / 1000
_STEPS = figures.FIXED_STEPS_A_SECOND
_SELF = Value("self", "App", "The same table in every callback.")
_ELAPSED = Value("dt", "number", f"Seconds since the last frame, at most {_LONGEST_FRAME}.")
# Global functions of the entry script, looked up once, when its top level has run.
CALLBACKS: Mapping[str, Function] = {
    "init": Function("Runs once, first. Make widgets here.", (_SELF,), results=()),
    "on_input": Function(
        "Runs three times for each tap on a button that has an `input`.",
        (
            _SELF,
            Value("name", "string", "The button's `input`."),
            Value("action", "InputAction", "What the finger did."),
        ),
        results=(),
    ),
    "fixed_update": Function(
        f"Runs {_STEPS} times a second.",
        (_SELF, Value("step", "number", f"1/{_STEPS}.")),
        results=(),
    ),
    "update": Function("Runs every frame.", (_SELF, _ELAPSED), results=()),
    "late_update": Function("Runs every frame, after update.", (_SELF, _ELAPSED), results=()),
    "final": Function(
        "Runs as the app closes. A storage.commit here is lost.", (_SELF,), results=()
    ),
}
NEVER_CALLED = ("on_message", "on_reload")  # documented as callbacks, but nothing triggers them


def _widget_function(kind: str, description: str) -> Function:
    properties = Value("properties", WIDGETS[kind], "Its first properties.")
    made = _result("UiHandle", f"The new {kind}.", "widget")
    return Function(description, (properties,), made, needs_app=True, callable_table=True)


def _asset_function(use: str, description: str, result: tuple[Value]) -> Function:
    path = Value("path", "string", "A pack path. Case matters.", asset=use)
    return Function(description, (path,), result, needs_app=True)


def _timer_function(description: str) -> Function:
    parameters = (
        Value("ms", "integer", f"{figures.SHORTEST_TIMER_MS} to {figures.LONGEST_TIMER_MS:,}."),
        Value("callback", "fun()", "It gets no arguments, and cannot yield."),
    )
    return Function(
        description, parameters, _result("TimerHandle", "The timer.", "timer"), needs_app=True
    )


_A_WIDGET = Value("widget", "UiHandle", "A widget that has not been deleted.")
_A_TIMER = Value("timer", "TimerHandle", "From timer.after or timer.every.")
_KEY = Value("key", "string", f"1 to {figures.KEY_BYTES} bytes.")
_STORED = f"Integers have 32 bits; strings, {figures.STORED_STRING_BYTES:,} bytes at most."
_READ = f"Read up to {format_size(Profile().max_data_bytes)}."
_WIDTH = figures.SCREEN_WIDTH
_HEIGHT = figures.SCREEN_HEIGHT
_BYTES = Value("data", "string", f"{figures.CRC_BYTES:,} bytes at most.")
_CLOCK = Function("The time since power-on.", (), _result("integer", "Milliseconds.", "ms"))
_CHANGES = Value("properties", "|".join(WIDGETS.values()), "The fields to change.")

# The device's own modules, each of which is a global.
MODULES: Mapping[str, Module] = {
    "ui": Module(
        f"Widgets on the {_WIDTH} x {_HEIGHT} screen.",
        {
            "container": _widget_function(
                "container", "Make a panel that holds widgets and scrolls."
            ),
            "label": _widget_function("label", "Make a label, whose text wraps. It has no style."),
            "button": _widget_function("button", "Make a button."),
            "image": _widget_function("image", "Show a picture, stretched to its rect."),
            "root": Function(
                "The parent of widgets that name none.",
                (),
                _result("UiHandle", "The root."),
                needs_app=True,
            ),
            "patch": Function("Change a widget.", (_A_WIDGET, _CHANGES)),
            "delete": Function("Remove a widget and its children.", (_A_WIDGET,)),
        },
    ),
    "assets": Module(
        "The cart's files.",
        {
            "exists": _asset_function(
                "exists", "Look for a file.", _result("boolean", "It is packed.")
            ),
            "data": _asset_function("data", _READ, _result("string", "The file's bytes.")),
            "image": _asset_function(
                "image", "Load a picture.", _result("AssetHandle", "For a `src`.")
            ),
        },
    ),
    "storage": Module(
        f"Values kept between runs: {figures.STORE_KEYS} keys in {figures.STORE_BYTES:,} bytes.",
        {
            "has": Function(
                "Look for a key.", (_KEY,), _result("boolean", "It is set."), needs_app=True
            ),
            "get": Function(
                "Read a value.",
                (_KEY, _optional("default", "any", "The result if the key is not set.")),
                _result("any", "The value, or the default."),
                needs_app=True,
            ),
            "set": Function(
                "Set a value. A string that reads as a number comes back as a float.",
                (_KEY, Value("value", "boolean|number|string", _STORED)),
                needs_app=True,
            ),
            "remove": Function("Forget a key.", (_KEY,), needs_app=True),
            "clear": Function("Forget every key.", needs_app=True),
            "commit": Function("Save the values. Without this they are lost.", needs_app=True),
        },
    ),
    "timer": Module(
        f"Calls after a delay: {figures.TIMERS} timers at a time.",
        {
            "after": _timer_function("Call a function once."),
            "every": _timer_function("Call a function again and again."),
            "cancel": Function("Stop a timer.", (_A_TIMER,)),
            "active": Function(
                "Check a timer.", (_A_TIMER,), _result("boolean", "It will still fire.")
            ),
            "now_ms": _CLOCK,
        },
    ),
    "system": Module(
        "The device itself.",
        {
            "screen_size": Function(
                "The screen's size in pixels.",
                (),
                (
                    Value("width", "integer", f"{_WIDTH}."),
                    Value("height", "integer", f"{_HEIGHT}."),
                ),
            ),
            "firmware_version": Function("The firmware.", (), _result("string", 'As in "0.1.0".')),
            "uptime_ms": _CLOCK,
            "memory_info": Function("Memory in use.", (), _result("MemoryInfo", "In bytes.")),
            "sd_status": Function("The SD card.", (), _result("SdStatus", "Its state.")),
            "usb_status": Function("The USB port.", (), _result("UsbStatus", "Its state.")),
            "exit": Function("Close the app when this tick ends.", needs_app=True),
            "restart_app": Function("Restart the app when this tick ends.", needs_app=True),
        },
    ),
    "random": Module(
        "Random values from hardware. There is no seed.",
        {
            "integer": Function(
                "Pick an integer, from a range of 2^32 at most.",
                (Value("min", "integer", "The lowest."), Value("max", "integer", "The highest.")),
                _result("integer", "From min to max, both included."),
            ),
            "number": Function("Pick a fraction.", (), _result("number", "From 0 to below 1.")),
            "bytes": Function(
                "Pick bytes.",
                (Value("count", "integer", f"0 to {figures.RANDOM_BYTES:,}."),),
                _result("string", "That many bytes."),
            ),
        },
    ),
    "log": Module(
        f"Serial lines: {figures.LOG_LINES_A_SECOND} a second, of {figures.LOG_LINE_BYTES} bytes.",
        {
            level: Function(
                f"Log a line at the level {level.upper()}.",
                (Value("...", "any", f"Up to {figures.LOG_VALUES} values, joined by spaces."),),
                needs_app=True,
            )
            for level in ("debug", "info", "warn", "error")
        },
    ),
    "crc": Module(
        "The CRC-32 of zlib.",
        {
            "crc32": Function("Compute a checksum.", (_BYTES,), _result("integer", "32 bits.")),
            "verify32": Function(
                "Check a checksum.",
                (_BYTES, Value("crc", "integer", "The expected checksum.")),
                _result("boolean", "It matches."),
            ),
        },
    ),
}

GLOBALS = (*BASE_GLOBALS, *LIBRARIES, *MODULES)
