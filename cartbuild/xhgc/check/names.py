"""Check the global names that scripts use against the device's API."""

from collections.abc import Collection, Iterator

from cartbuild.core.report.diagnostics import Diagnostic, closest, suggestion, warning
from cartbuild.xhgc.check.cart_facts import CartFacts
from cartbuild.xhgc.device import api
from cartbuild.xhgc.lua.global_names import MEMBERS, USABLE_GLOBALS, callback_like
from cartbuild.xhgc.lua.references import ANY

# What to do instead of using a name. A key may list several names.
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
    """Warn once of each name that the device lacks, unless a script defines it or tests for it."""
    # The names that need no warning: those that a script defines or tests for, and later those
    # that have been reported.
    settled = {reference.literal for _, reference in cart.references("guard")}
    known = USABLE_GLOBALS | {name for name in settled if name.isidentifier()}
    if any(script.code for script in cart.sources):  # ready-made bytecode may define anything
        settled |= {ANY, *(f"{table}.{ANY}" for table in MEMBERS)}
    if ANY not in settled:
        yield from _check_callbacks(cart, settled)
    loaded = cart.loaded_scripts()
    reported = 0
    for script, (kind, name, line) in cart.references("library", "function"):
        if _is_settled(name, settled):
            continue
        if f"{kind}-missing" in script.silenced:  # so another script's use is still reported
            continue
        # A script that the app never loads may be for another host, with globals of its own.
        if "." in name or name in _INSTEAD or script.entry.path in loaded:
            settled.add(name)
            reported += 1
            if reported > _MAX_SUGGESTIONS:
                known = frozenset()
            message = f"{_fact(kind, name)}, so this will fail{_fix(kind, name, known)}"
            yield warning(f"{kind}-missing", script.origin, message, line)


def _is_settled(name: str, settled: Collection[str]) -> bool:
    """Return whether the name is listed, or is covered by a wildcard such as "*" or "math.*"."""
    if name in settled:
        return True
    if name in api.ABSENT_LIBRARIES:
        return False
    table, dot, _ = name.partition(".")
    if dot and table != "_G":
        return f"{table}.{ANY}" in settled
    return ANY in settled


def _check_callbacks(cart: CartFacts, defined: Collection[str]) -> Iterator[Diagnostic]:
    """Warn of an unused function in the entry whose name is almost that of a callback."""
    for script, (_, name, line) in cart.references("misnamed"):
        meant = callback_like(name)
        mentions = cart.references("guard", "function", "library")
        # Its definition is one mention. Any other means that some script uses it.
        is_unused = sum(reference.literal == name for _, reference in mentions) == 1
        if script.entry.path == cart.entry and meant not in defined and is_unused:
            fact = f"neither the device nor a script calls {name}"
            yield warning("callback-ignored", script.origin, f"{fact}; name it {meant}", line)


def _fact(kind: str, name: str) -> str:
    """Say what is wrong with a name, as the start of a warning."""
    if name in api.GLOBALS:
        return f"{name} cannot open files on the device"
    if name == "self":
        return "there is no self here"
    if "." not in name and name not in _INSTEAD:
        return f"neither the device nor a script defines {name}"
    if kind == "library":
        return f"the device has no {name} library"
    return f"the device has no {name}"


def _fix(kind: str, name: str, known: Collection[str]) -> str:
    """Say what to do about a name, as the end of a warning. `known` are names to suggest."""
    if name in _INSTEAD:
        return f"; {_INSTEAD[name]}"
    table, dot, member = name.partition(".")
    if dot:
        members = MEMBERS[table]
        if match := closest(member, members):
            return f' (did you mean "{table}.{match}"?)'
        return f"; {table} has {', '.join(sorted(members))}"
    qualified = [f"{each}.{name}" for each, members in MEMBERS.items() if name in members]
    if qualified and kind == "function":
        return f"; use {' or '.join(qualified)}"
    return suggestion(name, known) or "; define it, or declare its local above this line"
