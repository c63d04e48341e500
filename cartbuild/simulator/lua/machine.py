"""The Python half of the Lua sandbox. Its Lua half is sandbox.lua.

This is the only module that uses lupa, the library that embeds Lua. Lua's memory limit applies only
while the app's own code runs, because lupa crashes if an allocation fails during a call to Python.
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

CHECKPOINT_INSTRUCTIONS = 1000  # Lua calls `Host.checkpoint` each time it has run this many
LARGE_STRING = 32 * 1024  # bytes
HANDLE_BYTES = 800  # in lupa, where a handle reuses a large userdata and has a Python object too
# The methods of `Host` that Lua's debug hooks call.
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


class Host(Protocol):
    """The Python functions that a `Machine` calls while the app runs."""

    def call(self, name: str, arguments: list[Any]) -> Any:
        """Run a function of the device's API. Return a tuple to give Lua several results."""

    def checkpoint(self) -> None:
        """Called each time a thread has run another CHECKPOINT_INSTRUCTIONS instructions."""

    def step(self) -> None:
        """Called before each line of Lua, once `Machine.trace` has been called."""

    def deep_stack(self, size: int) -> None:
        """Called when nested C calls would take `size` bytes: half the device's stack or more."""

    def large_string(self, size: int, buffer: float) -> None:
        """Called for many, but not all, of the large strings that the app makes.

        The string was built in a temporary buffer of `buffer` times its size.
        """

    def addition(self) -> None:
        """Called when a line adds a key to the growing table that `Machine.survey` has found."""

    def collector_call(self, has_collected: bool, pause: int | None) -> None:
        """Called after the app's `collectgarbage`. `pause` is None if the collector is stopped."""

    def internal_error(self, problem: Exception) -> None:
        """Called when one of the other methods raises an unexpected exception."""


class Failure(NamedTuple):
    """A Lua error that the app did not catch."""

    message: bytes | None  # None if it is neither string nor number
    place: Place
    traceback: bytes  # as Lua writes one, from the main thread only


class Census(NamedTuple):
    """How many more bytes the live objects need on the device than they do in lupa."""

    taken: int  # from its heap
    counted: int  # by Lua's own count


class Holders(NamedTuple):
    """The variables or tables that keep the app's memory, named as a script would write them."""

    largest: str | None  # it keeps the most memory
    growing: str | None  # it has grown most since the last survey


class Allocations(NamedTuple):
    """The bytes that the app's own code has allocated."""

    instructions: int  # how many were followed to find these
    here: int  # in lupa
    counted: int  # by Lua on the device
    taken: int  # from the device's heap


class Machine:
    """A Lua state with the device's globals, and the app that is loaded into it."""

    def __init__(self, host: Host, seed: int) -> None:
        self.ceiling = 0  # the limit on lupa's count of bytes; 0 for no limit
        self.suspended = False  # whether a callback has yielded
        # Functions that have a callback's name, but that the device never calls. They are the
        # entry's unused locals and, if it has no callback at all, the fields of its tables.
        self.unused_locals: dict[str, Place] = {}
        self.unused_fields: dict[str, Place] = {}
        self._host = host
        self._lifted = 1  # how many callers have lifted the memory limit; 0 while the app runs
        self._sandbox: dict[str, Any] = {}  # the functions of sandbox.lua, by name
        self._lua = lua54.LuaRuntime(
            encoding=None,
            register_eval=False,
            register_builtins=False,
            unpack_returned_tuples=True,
            attribute_filter=_no_attributes,
            max_memory=0,
        )
        self.used: Callable[[], int] = self._lua.get_memory_used  # lupa's count of bytes
        self._create_sandbox(seed)

    def load(self, code: bytes) -> Failure | None:
        """Load the entry's bytecode without running it."""
        return self._failure(self._sandbox["load"](code))

    def start(self) -> Failure | None:
        """Run the top level of the loaded entry."""
        outcome = self._run_app("start")
        if outcome[0]:
            return self._failure(outcome)
        self.unused_locals = _read_places(outcome[1])
        self.unused_fields = _read_places(outcome[2])
        return None

    def begin(self, callback: str, *arguments: object) -> Failure | None:
        """Run one of the app's callbacks in a new coroutine, until it returns or yields."""
        given = map(self._to_lua, arguments)
        return self._resumed(self._run_app("begin", callback.encode(), *given))

    def resume(self) -> Failure | None:
        """Continue the callback that has yielded."""
        return self._resumed(self._run_app("resume"))

    def abandon(self) -> None:
        """Drop the callback that yielded or failed. Its to-be-closed variables are closed."""
        self._run_app("abandon")
        self.suspended = False

    def run(self, function: Opaque) -> Failure | None:
        """Call a Lua function on the main thread, where it cannot yield."""
        return self._failure(self._run_app("run", function.raw))

    def final(self) -> Failure | None:
        """Run the app's `final` callback."""
        return self._failure(self._run_app("final"))

    def close(self) -> None:
        """Run the app's finalizers, and free the Lua state. The machine cannot be used again."""
        self._sandbox["release"]()
        # Lua holds Python's objects and they hold Lua's, which neither collector can see through.
        self.__dict__.clear()

    def trace(self) -> None:
        """Call `Host.step` before each line from now on."""
        self._sandbox["trace"]()

    def place(self) -> Place:
        """Return the app's line that is running, with its callers."""
        return read_place(self._sandbox["frames"]())

    def callers(self) -> Iterator[Caller]:
        """Yield the callers of the API function that is running, innermost first."""
        level = 1
        while found := self._sandbox["caller"](level):
            code, line, callee = found
            yield Caller(code, line, callee, partial(self._sandbox["takes"], level))
            level += 1

    def definition(self, function: Opaque) -> Place:
        """Return the line at which a function is defined."""
        return read_place(self._sandbox["definition"](function.raw))

    def defined(self, holder: str, name: str) -> Place | None:
        """Return the line at which a named function is defined, or None if there is none.

        `holder` says where to look: "callbacks" for those that the device has taken, "env" for
        the entry's globals, or "G" for `_G`.
        """
        found = self._sandbox["defined"](holder.encode(), name.encode())
        if found is None:
            return None
        return read_place(found)

    def first_parameter(self, callback: str) -> bytes | None:
        """Return the name of a callback's first parameter, if the bytecode has it."""
        return self._sandbox["first_parameter"](callback.encode())  # type: ignore[no-any-return]

    def to_number(self, value: object) -> int | float | None:
        """Convert a value as `lua_tonumber` does, which accepts a numeric string too."""
        if isinstance(value, bytes):
            value = self._sandbox["to_number"](value)
        if type(value) is int or type(value) is float:
            return value
        return None

    def to_string(self, value: object) -> bytes | None:
        """Convert a value to a C string as `lua_tostring` does, which accepts a number too."""
        if isinstance(value, bytes):
            return c_string(value)
        if type(value) in (int, float):
            return bytes(self._sandbox["to_string"](value))
        return None

    def collect(self) -> None:
        """Run a full garbage collection."""
        self._sandbox["collect"]()

    def collect_again_after(self, size: int) -> None:
        """Make lupa collect after about `size` more bytes. The app cannot see this setting."""
        pause = 100 + 100 * size // self.used()
        self._sandbox["set_pause"](min(max(pause, _SHORTEST_PAUSE), _LONGEST_PAUSE))

    def census(self) -> Census:
        """Walk over the live objects, and add up how much larger they are on the device."""
        taken, counted = self._sandbox["census"]()
        return Census(int(taken), int(counted))

    def survey(self) -> Holders:
        """Find what keeps the app's memory, and watch for a line that adds to what is growing."""
        largest, growing = self._sandbox["survey"]()
        self.collect()
        return Holders(largest and largest.decode(), growing and growing.decode())

    def handle_count(self) -> int:
        """Count the handles that the app has been given, and that have not been collected."""
        return int(self._sandbox["handle_count"]())

    def start_meter(self, most_instructions: int) -> None:
        """Start to measure what the app allocates, for that many instructions at most."""
        self._sandbox["start_meter"](most_instructions)

    def stop_meter(self) -> Allocations:
        """Return what the app has allocated since `start_meter`."""
        return Allocations(*self._sandbox["stop_meter"]())

    def _create_sandbox(self, seed: int) -> None:
        """Run sandbox.lua, giving it the host's functions, the API's names and its helper files."""
        chunks = {
            name: self._lua.compile(text, name="=cartbuild") for name, text in _SOURCES.items()
        }
        host = {
            "call": self._call,
            "keep": lambda made: self._sandbox.update((key.decode(), f) for key, f in made.items()),
            "lift": self._lift,
            "limit": self._limit,
            "period": CHECKPOINT_INSTRUCTIONS,
            **{name: self._hook(getattr(self._host, name)) for name in _EVENTS},
        }
        names = {
            "base": list(api.BASE_GLOBALS),
            "callbacks": dict.fromkeys(api.CALLBACKS, True),
            "self": [field.name for field in api.TABLES["App"]],
            "modules": {
                name: {key: each.callable_table for key, each in module.functions.items()}
                for name, module in api.MODULES.items()
            },
        }
        parts = {
            "library": chunks["library"](),
            "key_order": chunks["key_order"](),
            "hazards": chunks["hazards"](figures.C_STACK // 2, LARGE_STRING),
            "holders": chunks["holders"](),
            "meter": chunks["allocations"](),
            "census": chunks["census"](HANDLE_BYTES),
            "frames": chunks["frames"],
        }
        chunks["sandbox"](self._to_lua(host), self._to_lua(names), self._to_lua(parts), seed)

    def _run_app(self, name: str, *arguments: object) -> Any:
        """Call a function of sandbox.lua that runs the app's code under the memory limit.

        The debug hook may run just before or after the app's code, where no `pcall` protects it.
        If the hook finds no memory there, the heap is full, which is reported as the app's error.
        """
        try:
            return self._sandbox[name](*arguments)
        except lua54.LuaMemoryError:
            if self._lifted:  # it is this process that has no memory
                raise
            self._lift()
            return b"error", b"not enough memory", b"", b""

    def _resumed(self, outcome: Any) -> Failure | None:
        """Record whether a callback has yielded, and return its error if it has failed."""
        self.suspended = outcome == b"yield"
        if self.suspended:
            return None
        return self._failure(outcome)

    def _failure(self, outcome: Any) -> Failure | None:
        """Convert what a function of sandbox.lua has returned into a Failure, if it is one."""
        if not outcome:
            return None
        _, message, listed, traceback = outcome
        ours = traceback.rfind(b"\n\t[C]: in function 'xpcall'")
        return Failure(message and c_string(message), read_place(listed), traceback[:ours])

    def _lift(self) -> None:
        """Turn the memory limit off. Calls may be nested, and `_limit` ends each of them."""
        self._lifted += 1
        self._lua.set_max_memory(0)

    def _limit(self) -> None:
        self._lifted -= 1
        if not self._lifted:
            self._lua.set_max_memory(self.ceiling)

    def _hook(self, react: Callable[..., None]) -> Callable[..., None]:
        """Wrap a method of the host, so that a debug hook can call it safely."""

        def hook(*arguments: object) -> None:
            if self._lifted:  # the simulator's own Lua is running
                return
            self._lift()
            try:
                react(*arguments)
            except Exception as problem:  # it must not become a value that the app can hold
                self._host.internal_error(problem)
            self._limit()

        return hook

    def _call(self, name: bytes, *arguments: Any) -> Any:
        """Run an API function for Lua. Return "return" and its results, or "raise" and an error."""
        try:
            result = self._host.call(name.decode(), list(map(self._from_lua, arguments)))
            if result is True:
                return b"return", True
            if type(result) is tuple:
                return b"return", *map(self._to_lua, result)
            return b"return", self._to_lua(result)
        except Refusal as refusal:
            return b"return", None, refusal.message and as_bytes(refusal.message)
        except OutOfMemory:
            return b"raise", b"not enough memory"
        except _MetamethodError as problem:
            return b"raise", problem.args[0]
        except Exception as problem:
            return self._host.internal_error(problem)

    def _from_lua(self, value: Any) -> Any:
        if type(value) in _PLAIN:
            return value
        kind = lua54.lua_type(value)
        if kind == "table":
            return Table(value, self._read)
        if kind == "userdata":
            return self._sandbox["object_of"](value)
        # lupa calls a coroutine that has not started a function, but gives it a special class.
        if "Coroutine" in type(value).__name__:
            return Opaque("thread", value)
        return Opaque(kind, value)

    def _read(self, table: Any) -> Fields:
        convert = self._from_lua
        fields = {k: v if type(v) in _PLAIN else convert(v) for k, v in table.items()}
        if not self._sandbox["has_metatable"](table):
            return fields
        return _Inheriting(fields, partial(self._index, table))

    def _index(self, table: Any, key: Any) -> Any:
        """Return `table[key]` as Lua would, which may run the app's `__index` function."""
        is_done, result = self._sandbox["index"](table, key)
        if not is_done:
            raise _MetamethodError(result)
        return self._from_lua(result)

    def _to_lua(self, value: Any) -> Any:
        if isinstance(value, str):
            return as_bytes(value)
        if isinstance(value, Handle):
            return self._sandbox["handle_for"](value, f"CartDesk {value.family} handle".encode())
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
    """The fields of a table that has a metatable. Its `get` asks Lua, and so obeys `__index`."""

    def __init__(self, own: Fields, index: Callable[[Any], Any]) -> None:
        super().__init__(own)
        self.get = index  # type: ignore[assignment,method-assign]


def _read_places(table: Any) -> dict[str, Place]:
    """Convert a Lua table of frames by name into a dictionary that is sorted by name."""
    return {name.decode(): read_place(frames) for name, frames in sorted(table.items())}


def _no_attributes(target: object, name: object, is_setting: bool) -> None:
    """Refuse every attempt of Lua to use an attribute of a Python object."""
    raise AttributeError("Lua may not use Python's attributes")
