"""One Lua state, and the only code that lupa's objects pass through.

Lua is under its memory limit only while the app's own code runs: lupa does not survive a failed
allocation in the middle of a call to Python.
"""

import pkgutil
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple, Protocol

from lupa import lua54

from cartbuild.simulator.lua.handling import Caller
from cartbuild.simulator.lua.places import Place, read_place
from cartbuild.simulator.lua.values import (
    Fields,
    Handle,
    Opaque,
    OutOfMemory,
    Refusal,
    Table,
    as_bytes,
    c_string,
)
from cartbuild.xhgc.device import api, figures

CHECKPOINT_INSTRUCTIONS = 1000
LARGE_STRING = 32 * 1024
HANDLE_BYTES = 800  # here, a handle borrows a large userdata and has a Python object behind it
# The methods of `Callbacks` that hooks call.
_EVENTS = ("checkpoint", "step", "deep_stack", "large_string", "addition", "collector_call")
_SHORTEST_PAUSE, _LONGEST_PAUSE = 104, 200  # of lupa's collector, which keeps it in steps of 4
_PLAIN = frozenset((type(None), bool, int, float, bytes))
_SOURCES = {
    name: pkgutil.get_data(__package__, f"{name}.lua")
    for name in (
        "sandbox",
        "library",
        "key_order",
        "hazards",
        "census",
        "holders",
        "allocations",
        "frames",
    )
}


class Callbacks(Protocol):
    def call(self, name: str, arguments: list[Any]) -> Any:
        """An API function. A tuple is several results."""

    def checkpoint(self) -> None:
        """A thread has run CHECKPOINT_INSTRUCTIONS more."""

    def step(self) -> None:
        """A new line begins, after `Machine.trace`."""

    def deep_stack(self, size: int) -> None:
        """Nested C calls would take this many bytes of the device's stack: half of it, or more."""

    def large_string(self, size: int, buffer: float) -> None:
        """One has just been made, in a buffer of that many times its size. Not all are seen."""

    def addition(self) -> None:
        """The running line adds a key to the table that `Machine.survey` found to be growing."""

    def collector_call(self, has_collected: bool, pause: int | None) -> None:
        """The app has collected, or tuned its collector. The pause is None if that is stopped."""

    def broke(self, problem: Exception) -> None:
        """One of the above raised what it should not."""


class Failure(NamedTuple):
    """An uncaught error."""

    message: bytes | None  # None if it is neither string nor number
    place: Place
    traceback: bytes  # as Lua writes one, from the main thread only


class Census(NamedTuple):
    """How many more bytes than here the live objects have on the device."""

    taken: int  # from its heap
    counted: int  # by Lua's own count


class Holders(NamedTuple):
    """The names of variables or tables, as a script would write them."""

    largest: str | None  # it keeps the most memory
    growing: str | None  # it has grown most since the last survey


class Allocations(NamedTuple):
    """The bytes that the app's own code has allocated."""

    instructions: int  # that were followed to find them
    here: int
    counted: int  # by Lua on the device
    taken: int  # from the device's heap


class Machine:
    """A Lua state with the device's globals, and the app that is loaded into it."""

    def __init__(self, host: Callbacks, seed: int) -> None:
        self.ceiling = 0  # of lupa's count of bytes; 0 for none
        self.suspended = False  # a callback has yielded
        self.unused_locals: dict[str, Place] = {}  # of the entry, with the names of callbacks
        self.unused_fields: dict[str, Place] = {}  # the same in its tables, if it has no callback
        self._host, self._lifted = host, 1
        self._own: dict[str, Any] = {}  # the functions of sandbox.lua
        self._lua = lua = lua54.LuaRuntime(
            encoding=None,
            register_eval=False,
            register_builtins=False,
            unpack_returned_tuples=True,
            attribute_filter=_no_attributes,
            max_memory=0,
        )
        self.used: Callable[[], int] = lua.get_memory_used
        chunks = {name: lua.compile(text, name="=cartbuild") for name, text in _SOURCES.items()}
        hooks = {
            "call": self._call,
            "keep": lambda made: self._own.update((key.decode(), f) for key, f in made.items()),
            "lift": self._lift,
            "limit": self._limit,
            "period": CHECKPOINT_INSTRUCTIONS,
            **{name: self._hook(getattr(host, name)) for name in _EVENTS},
        }
        names = {
            "base": list(api.BASE_GLOBALS),
            "callbacks": dict.fromkeys(api.CALLBACKS, True),
            "self": [field.name for field in api.TABLES["App"]],
            "library": chunks["library"](),
            "key_order": chunks["key_order"](),
            "hazards": chunks["hazards"](figures.C_STACK // 2, LARGE_STRING),
            "holders": chunks["holders"](),
            "meter": chunks["allocations"](),
            "modules": {
                name: {key: each.callable_table for key, each in module.functions.items()}
                for name, module in api.MODULES.items()
            },
        }
        helpers = chunks["census"](HANDLE_BYTES), *chunks["frames"]()
        chunks["sandbox"](self._to_lua(hooks), self._to_lua(names), seed, *helpers)

    def load(self, code: bytes) -> Failure | None:
        return self._failure(self._own["load"](code))

    def start(self) -> Failure | None:
        """Run the top level of what was loaded."""
        outcome = self._own["start"]()
        if outcome[0]:
            return self._failure(outcome)
        self.unused_locals, self.unused_fields = (
            {name.decode(): read_place(at) for name, at in sorted(found.items())}
            for found in outcome[1:]
        )
        return None

    def begin(self, callback: str, *arguments: object) -> Failure | None:
        given = map(self._to_lua, arguments)
        return self._resumed(self._own["begin"](callback.encode(), *given))

    def resume(self) -> Failure | None:
        return self._resumed(self._own["resume"]())

    def abandon(self) -> None:
        """Drop the callback that yielded or failed. Its to-be-closed variables are closed."""
        self._own["abandon"]()
        self.suspended = False

    def run(self, function: Opaque) -> Failure | None:
        return self._failure(self._own["run"](function.raw))

    def final(self) -> Failure | None:
        return self._failure(self._own["final"]())

    def close(self) -> None:
        self._own["release"]()
        # Lua holds Python's objects and they hold Lua's, which neither collector can see through.
        self.__dict__.clear()

    def trace(self) -> None:
        self._own["trace"]()

    def place(self) -> Place:
        return read_place(self._own["frames"]())

    def callers(self) -> Iterator[Caller]:
        """Of the API function that is running, innermost first."""
        level = 1
        while found := self._own["caller"](level):
            code, line, callee = found
            yield Caller(code, line, callee, partial(self._own["takes"], level))
            level += 1

    def definition(self, function: Opaque) -> Place:
        return read_place(self._own["definition"](function.raw))

    def defined(self, holder: str, name: str) -> Place | None:
        """Where a function of that name in "callbacks", "env" or "G" starts, if there is one."""
        found = self._own["defined"](holder.encode(), name.encode())
        return None if found is None else read_place(found)

    def first_parameter(self, callback: str) -> bytes | None:
        return self._own["first_parameter"](callback.encode())  # type: ignore[no-any-return]

    def to_number(self, value: object) -> int | float | None:
        """As `lua_tonumber`, for which a numeric string is a number."""
        number = self._own["to_number"](value) if isinstance(value, bytes) else value
        return number if type(number) is int or type(number) is float else None

    def to_string(self, value: object) -> bytes | None:
        """As `lua_tostring` to C, for which a number is a string."""
        if type(value) in (int, float):
            return bytes(self._own["to_string"](value))
        return c_string(value) if isinstance(value, bytes) else None

    def collect(self) -> None:
        self._own["collect"]()

    def collect_again_after(self, size: int) -> None:
        """Have lupa collect by itself once about that many bytes are made. The app cannot tell."""
        pause = 100 + 100 * size // self.used()
        self._own["set_pause"](min(max(pause, _SHORTEST_PAUSE), _LONGEST_PAUSE))

    def census(self) -> Census:
        """Weigh the live objects."""
        return Census(*map(int, self._own["census"]()))

    def survey(self) -> Holders:
        """Find what keeps the app's memory, and watch for a line that adds to what is growing."""
        names = self._own["survey"]()
        self.collect()
        return Holders(*(name and name.decode() for name in names))

    def handle_count(self) -> int:
        """Count the handles that the app has been given, and that have not been collected."""
        return int(self._own["handle_count"]())

    def start_meter(self, most_instructions: int) -> None:
        """Start to measure what the app allocates, for that many instructions at most."""
        self._own["start_meter"](most_instructions)

    def stop_meter(self) -> Allocations:
        """Return what the app has allocated since `start_meter`."""
        return Allocations(*self._own["stop_meter"]())

    def _resumed(self, outcome: Any) -> Failure | None:
        self.suspended = outcome == b"yield"
        return None if self.suspended else self._failure(outcome)

    def _failure(self, outcome: Any) -> Failure | None:
        if not outcome:
            return None
        _, message, listed, traceback = outcome
        ours = traceback.rfind(b"\n\t[C]: in function 'xpcall'")
        return Failure(message and c_string(message), read_place(listed), traceback[:ours])

    def _lift(self) -> None:
        self._lifted += 1
        self._lua.set_max_memory(0)

    def _limit(self) -> None:
        self._lifted -= 1
        if not self._lifted:
            self._lua.set_max_memory(self.ceiling)

    def _hook(self, react: Callable[..., None]) -> Callable[..., None]:
        def hook(*arguments: object) -> None:
            if self._lifted:  # the simulator's own Lua is running
                return
            self._lift()
            try:
                react(*arguments)
            except Exception as problem:  # it must not become a value that the app can hold
                self._host.broke(problem)
            self._limit()

        return hook

    def _call(self, name: bytes, *arguments: Any) -> Any:
        try:
            result = self._host.call(name.decode(), list(map(self._from_lua, arguments)))
            if result is True:
                return b"return", True
            return b"return", *map(self._to_lua, result if type(result) is tuple else [result])
        except Refusal as refusal:
            return b"return", None, refusal.message and as_bytes(refusal.message)
        except OutOfMemory:
            return b"raise", b"not enough memory"
        except _MetamethodError as problem:
            return b"raise", problem.args[0]
        except Exception as problem:
            return self._host.broke(problem)

    def _from_lua(self, value: Any) -> Any:
        if type(value) in _PLAIN:
            return value
        kind = lua54.lua_type(value)
        if kind == "table":
            return Table(value, self._read)
        if kind == "userdata":
            return self._own["object_of"](value)
        # lupa passes a coroutine that has not started as a function of a class of its own.
        return Opaque("thread" if "Coroutine" in type(value).__name__ else kind, value)

    def _read(self, table: Any) -> Fields:
        convert = self._from_lua
        fields = {k: v if type(v) in _PLAIN else convert(v) for k, v in table.items()}
        if not self._own["has_metatable"](table):
            return fields
        return _Inheriting(fields, partial(self._index, table))

    def _index(self, table: Any, key: Any) -> Any:
        is_done, result = self._own["index"](table, key)
        if not is_done:
            raise _MetamethodError(result)
        return self._from_lua(result)

    def _to_lua(self, value: Any) -> Any:
        if isinstance(value, str):
            return as_bytes(value)
        if isinstance(value, Handle):
            return self._own["handle_for"](value, f"CartDesk {value.family} handle".encode())
        if isinstance(value, Table | Opaque):
            return value.raw
        if isinstance(value, dict):
            return self._lua.table_from({as_bytes(k): self._to_lua(v) for k, v in value.items()})
        if isinstance(value, list):
            return self._lua.table_from([self._to_lua(each) for each in value])
        return value


class _MetamethodError(Exception):
    """The `__index` of an argument raised this Lua value."""


class _Inheriting(Fields):
    def __init__(self, own: Fields, index: Callable[[Any], Any]) -> None:
        super().__init__(own)
        self.get = index  # type: ignore[assignment,method-assign]


def _no_attributes(target: object, name: object, is_setting: bool) -> None:
    raise AttributeError("Python is out of reach")
