"""Lua's values as the simulator's Python sees them. Strings stay bytes."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Refusal(Exception):
    """The call returns `nil, message`. `advice` is for the author, and follows the message."""

    def __init__(self, message: str | None, advice: str = "", name: str = "call-refused") -> None:
        self.message, self.advice, self.name = message, advice, name


class Unavailable(Refusal):
    """The call itself is right, and might succeed in another cart or at another time."""


class OutOfMemory(Exception):
    """The call raises Lua's `not enough memory`."""


class Handle:
    """What a userdata stands for."""

    family = ""  # as Lua's messages name it: "UI", "asset" or "timer"


class Opaque(NamedTuple):
    """A function or a coroutine."""

    type: str
    raw: Any


Fields = dict[Any, Any]  # as the firmware reads a table: keys are listed raw, `get` obeys __index


class Table:
    """A table that is an argument of one call, or is inside one."""

    __slots__ = ("_fields", "_reader", "raw")

    def __init__(self, raw: Any, reader: Callable[[Any], Fields]) -> None:
        self.raw, self._reader = raw, reader
        self._fields: Fields | None = None

    def read(self) -> Fields:
        """Return its fields, which are fetched from Lua only once."""
        if self._fields is None:
            self._fields = self._reader(self.raw)
        return self._fields


def is_integer(value: object) -> bool:
    return type(value) is int


def c_string(value: bytes) -> bytes:
    """The firmware reads most strings only as far as a NUL."""
    return value.partition(b"\0")[0]


def as_text(value: bytes) -> str:
    """Without loss: `as_bytes` gives the same bytes back."""
    return value.decode(errors="surrogateescape")


def as_bytes(text: str) -> bytes:
    return text.encode(errors="surrogateescape")
