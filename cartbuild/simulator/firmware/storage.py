"""The device's `storage` module, which keeps a few values from one start of the app to the next."""

from typing import Any

from cartbuild.core.report.diagnostics import quote
from cartbuild.simulator.firmware.context import Context
from cartbuild.simulator.lua.places import Place
from cartbuild.simulator.lua.values import Refusal, Unavailable, as_text
from cartbuild.simulator.records import Store
from cartbuild.xhgc.device.figures import STORE_BYTES, STORE_KEYS
from cartbuild.xhgc.device.rules import store_fault


class Storage:
    """The functions of `storage`, with warnings for the ways in which a value can be lost.

    The app changes a working copy. `commit` takes a snapshot of it, which is written after the
    tick.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self._board = context.board
        self._values = dict(self._board.store)
        self._is_dirty = False
        self._snapshot: Store | None = None  # committed, and not yet written
        self._ignored_commit: Place | None = None  # a second commit in one tick
        # The place and the stage of the first change since the last commit.
        self._unsaved: tuple[Place, str] | None = None
        self._can_commit = b"commit" in self._board.launch.entry

    def has(self, *arguments: Any) -> bool:
        """Tell whether a key has a value."""
        return self._key(arguments, 1) in self._values

    def get(self, *arguments: Any) -> Any:
        """Return a key's value, or else the default that the second argument gives."""
        default = arguments[1] if len(arguments) == 2 else None
        return self._values.get(self._key(arguments, 1, 2), default)

    def set(self, *arguments: Any) -> bool:
        """Set a key's value in the working copy."""
        key, value = self._key(arguments, 2), self._storable(arguments[1])
        changed = {**self._values, key: value}
        if fault := store_fault({key: value}):
            raise Refusal(fault)
        if fault := store_fault(changed):
            raise Unavailable(fault, f"the store holds {STORE_KEYS} keys in {STORE_BYTES:,} bytes")
        self._values = changed
        self._is_dirty = True
        if isinstance(arguments[1], bytes) and isinstance(value, float):
            fact = f"the string {quote(as_text(arguments[1]))} will come back as the number {value}"
            self._context.warn("stored-as-number", f"{fact}; store a number, or add a prefix")
        if not self._can_commit:
            fact = "this value is lost when the app closes, since no script calls storage.commit"
            self._context.warn("commit-lost", fact)
        elif changed != self._board.store and not self._unsaved:
            self._unsaved = self._context.place(), self._context.stage
        return True

    def remove(self, *arguments: Any) -> bool:
        """Remove a key from the working copy, if it is there."""
        key = self._key(arguments, 1)
        if key in self._values:
            del self._values[key]
            self._is_dirty = True
        return True

    def clear(self, *arguments: Any) -> bool:
        """Remove every key from the working copy."""
        self._require_store()
        if arguments:
            raise Refusal("storage.clear expects no arguments")
        self._values = {}
        self._is_dirty = True
        return True

    def commit(self, *arguments: Any) -> bool:
        """Save the working copy after this tick. Only a tick's first commit has any effect."""
        self._require_store()
        if arguments:
            raise Refusal(None)
        self._unsaved = None
        if self._context.stage == "final":
            if self._values != self._board.store:
                fact = "this commit is lost, because closing the app cancels the write"
                self._context.warn("commit-lost", f"{fact}; commit when the value changes")
        elif self._snapshot is None and self._is_dirty:
            self._snapshot = dict(self._values)
            self._ignored_commit = None
            self._is_dirty = False
        elif self._snapshot is not None and self._values != self._snapshot:
            self._ignored_commit = self._context.place()
        return True

    def write(self) -> None:
        """Write the snapshot, if the tick that has just ended committed one."""
        if self._snapshot is not None:
            self._board.store = self._snapshot
            self._snapshot = None

    def close(self) -> None:
        """Report the values that are lost now that the app is closing."""
        if self._ignored_commit is not None:
            fact = "this commit is lost, because it is the second in one tick"
            self._board.warn("commit-lost", self._ignored_commit, f"{fact}; commit once, last")
        if self._unsaved and self._values != self._board.store:
            place, stage = self._unsaved
            if stage == "final":
                fact = "this value is lost, because nothing can be saved once the app is closing"
                self._board.warn("commit-lost", place, f"{fact}; set it and commit when it changes")
            else:  # this may be intended, for example if the app has a Save button
                fact = "this value was lost when the app closed, since no storage.commit followed"
                self._board.note("storage", place, fact)

    def _require_store(self) -> None:
        self._context.require_owner("storage")
        if not self._board.launch.cart_id:
            raise Refusal("storage requires a Cart application", "set a cart_id other than 0")

    def _key(self, arguments: tuple[Any, ...], *counts: int) -> str:
        """Return a call's key, after checking that the number of arguments is one of `counts`."""
        self._require_store()
        if len(arguments) not in counts:
            raise Refusal(None)
        if not isinstance(arguments[0], bytes):
            raise Refusal("storage key must be a string")
        if fault := store_fault({as_text(arguments[0]): True}):
            raise Refusal(fault)
        return as_text(arguments[0])

    def _storable(self, value: Any) -> Any:
        """Convert a value as the firmware does, which stores a numeric string as a number."""
        if not isinstance(value, bytes):
            return value
        number = self._context.machine.to_number(value)
        if number is None:
            return as_text(value)
        return float(number)
