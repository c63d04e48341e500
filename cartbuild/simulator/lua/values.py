"""The Python types that stand for Lua's values and errors. Lua's strings stay bytes."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Refusal(Exception):
    """Raised by a function of the device's API, to make the call return `nil, message`.

    `message` is the firmware's own text. If the script ignores it, the simulator gives a warning
    called `name`, with the message and then `advice`.
    """

    def __init__(self, message: str | None, advice: str = "", name: str = "call-refused") -> None:
        self.message = message
        self.advice = advice
        self.name = name


class Unavailable(Refusal):
    """A refusal of a correct call, which might succeed in another cart or at another time."""


class OutOfMemory(Exception):
    """Raised by a function of the device's API, to make the call raise `not enough memory`."""


class Handle:
    """The base class of the objects that Lua sees as userdata: widgets, assets and timers."""

    family = ""  # as Lua's messages name it: "UI", "asset" or "timer"


class Opaque(NamedTuple):
    """A Lua function or coroutine, which Python only keeps and passes back to Lua."""

    type: str
    raw: Any


# A table's content. As in the firmware, `get` obeys `__index`, and a loop over the keys does not.
Fields = dict[Any, Any]


class Table:
    """A Lua table that is an argument of one API call, or is inside such an argument."""

    __slots__ = ("_fields", "_reader", "raw")

    def __init__(self, raw: Any, reader: Callable[[Any], Fields]) -> None:
        self.raw = raw
        self._reader = reader
        self._fields: Fields | None = None

    def read(self) -> Fields:
        """Return its fields, which are fetched from Lua only once."""
        if self._fields is None:
            self._fields = self._reader(self.raw)
        return self._fields


def is_integer(value: object) -> bool:
    """Tell whether a value is a Lua integer. In Python, `isinstance` would accept a bool too."""
    return type(value) is int


def c_string(value: bytes) -> bytes:
    """Cut a string at its first NUL byte, which is as far as the firmware reads most strings."""
    return value.partition(b"\0")[0]


def as_text(value: bytes) -> str:
    """Decode a Lua string without loss, even if it is not valid UTF-8."""
    return value.decode(errors="surrogateescape")


def as_bytes(text: str) -> bytes:
    """Encode text as a Lua string. This reverses `as_text`."""
    return text.encode(errors="surrogateescape")
