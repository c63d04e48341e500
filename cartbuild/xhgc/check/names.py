"""Checking the global names that scripts use against the device's API."""

from collections.abc import Collection, Iterator

from cartbuild.core.report.diagnostics import Diagnostic, suggestion, warning
from cartbuild.xhgc.check.cart_facts import CartFacts
from cartbuild.xhgc.device import api
from cartbuild.xhgc.lua.global_names import MEMBERS, USABLE_GLOBALS, callback_like
from cartbuild.xhgc.lua.references import ANY

_ADVICE = {
    # Standard Lua 5.4
    "debug": "for a traceback, run `cartbuild test`",
    "io": "use assets.data, storage or log",
    "os": "use system or timer",
    "package": "require finds modules beside the entry without it",
    "dofile loadfile": "use require for a script, or assets.data for a file",
    "_G.require": "write plain require, which is in the app's _ENV",
    # Older Lua
    "bit bit32": "use the operators &, |, ~, << and >>",
    "getfenv setfenv": "use _ENV",
    "loadstring": "use load",
    "module": "return a table from the script",
    "unpack": "use table.unpack",
    "math.atan2": "use math.atan(y, x)",
    "math.cosh math.sinh math.tanh": "compute it with math.exp",
    "math.ldexp": "use m * 2.0 ^ e",
    "math.log10": "use math.log(x, 10)",
    "math.mod": "use % or math.fmod",
    "math.pow": "use x ^ y",
    "math.round": "use math.floor(x + 0.5)",
    "string.gfind": "use string.gmatch",
    "table.foreach table.foreachi": "use a for loop",
    "table.getn table.maxn": "use #",
    # Older firmware
    "gpio pwm": "today's firmware gives apps no pins",
    "delay sleep": "use timer.after",
    "rng": "use random",
    "sd": "use assets.data or storage",
    "tim": "use timer",
    "ui.text": "use ui.label",
    "self": "make self the function's first parameter",
}
_INSTEAD = {name: advice for names, advice in _ADVICE.items() for name in names.split()}
_MAX_SUGGESTIONS = 50  # each one compares with every global


def check_names(cart: CartFacts) -> Iterator[Diagnostic]:
    """Each name once. One that any script defines or tests for is not taken for granted."""
    settled = {name for _, (_, name, _) in cart.references("guard")}
    known = USABLE_GLOBALS | {name for name in settled if name.isidentifier()}
    if any(script.code for script in cart.sources):  # ready-made bytecode may define anything
        settled |= {ANY, *(f"{table}.{ANY}" for table in MEMBERS)}
    yield from () if ANY in settled else _check_callbacks(cart, settled)
    loaded, reported = cart.loaded_scripts(), 0
    for script, (kind, name, line) in cart.references("library", "function"):
        table, dot, _ = name.partition(".")
        covered = f"{table}.{ANY}" if dot and table != "_G" else ANY
        if name in settled or (covered in settled and name not in api.ABSENT_LIBRARIES):
            continue
        if f"{kind}-missing" in script.silenced:  # so another script's use is still reported
            continue
        # A script that the app never loads may be for another host, with globals of its own.
        if dot or name in _INSTEAD or script.entry.path in loaded:
            settled.add(name)
            reported += 1
            message = _describe(kind, name, known if reported <= _MAX_SUGGESTIONS else ())
            yield warning(f"{kind}-missing", script.origin, message, line)


def _check_callbacks(cart: CartFacts, defined: Collection[str]) -> Iterator[Diagnostic]:
    for script, (_, name, line) in cart.references("misnamed"):
        meant = callback_like(name)
        users = [
            each
            for each, found in cart.references("guard", "function", "library")
            if found.literal == name
        ]
        if script.entry.path == cart.entry and meant not in defined and len(users) == 1:
            fact = f"neither the device nor a script calls {name}"
            yield warning("callback-ignored", script.origin, f"{fact}; name it {meant}", line)


def _describe(kind: str, name: str, known: Collection[str]) -> str:
    table, dot, _ = name.partition(".")
    if name in api.GLOBALS:
        fact = f"{name} can open no file on the device"
    elif name == "self":
        fact = "there is no self here"
    elif dot or name in _INSTEAD:
        fact = f"the device has no {name}{' library' if kind == 'library' else ''}"
    else:
        fact = f"neither the device nor a script defines {name}"
    if name in _INSTEAD:
        fix = f"; {_INSTEAD[name]}"
    elif dot:
        fix = _other_member(name, table)
    else:
        qualified = [f"{each}.{name}" for each, members in MEMBERS.items() if name in members]
        fix = f"; use {' or '.join(qualified)}" if qualified and kind == "function" else ""
        fix = fix or suggestion(name, known) or "; define it, or declare its local above this line"
    return f"{fact}, so this will fail{fix}"


def _other_member(name: str, table: str) -> str:
    member, members = name.removeprefix(f"{table}."), MEMBERS[table]
    hint = suggestion(member, members).replace('"', f'"{table}.', 1)
    return hint or f"; {table} has {', '.join(sorted(members))}"
