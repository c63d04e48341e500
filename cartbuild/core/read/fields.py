"""Typed access to parsed JSON. Mistakes are collected, each with its key, and raised together."""

import posixpath
import re
from collections.abc import Collection
from typing import Any

from cartbuild.core.report.diagnostics import (
    Diagnostic,
    error,
    quote,
    raise_errors,
    suggestion,
    warning,
)

_SURROGATE = re.compile("[\ud800-\udfff]")
_CONTROL = re.compile("[\x00-\x1f\x7f]")


class Field:
    """One place in a document. A getter with no default makes it required; null means absent.

    After a mistake a getter returns a harmless value, so that reading can go on.
    """

    def __init__(
        self, value: Any, file: str, parent: "Field | None" = None, name: str = ""
    ) -> None:
        self.value, self.file, self._parent, self._name = value, file, parent, name
        self.diagnostics: list[Diagnostic] = parent.diagnostics if parent else []
        self.failed: bool = parent.failed if parent else False  # one error for each mistake
        # For each object of the document, by its key, the names that readers have asked it for.
        self._asked: dict[str, tuple[Field, set[str]]] = parent._asked if parent else {}
        step = name.replace("~", "~0").replace("/", "~1")
        self.key: str = f"{parent.key}/{step}" if parent else ""

    def __getitem__(self, name: str) -> "Field":
        if not isinstance(self.value, dict):
            return Field(None, self.file, self, name)
        self._asked.setdefault(self.key, (self, set()))[1].add(name)
        return Field(self.value.get(name), self.file, self, name)

    @property
    def present(self) -> bool:
        return self.value is not None

    def error(self, message: str) -> None:
        if not self.failed:
            self.diagnostics.append(error(self.file, message, key=self.key or None))
        self.failed = True

    def warn(self, name: str, message: str) -> None:
        self.diagnostics.append(warning(name, self.file, message, key=self.key))

    def note(self, name: str, message: str) -> None:
        self.diagnostics.append(Diagnostic("note", self.file, message, None, self.key, name))

    def remark(self, message: str) -> None:
        """Leave a note that has no name, about something that may or may not be a mistake."""
        self.diagnostics.append(Diagnostic("note", self.file, message, key=self.key))

    def note_misspelt_keys(self) -> None:
        """Once the document is read: note each key that is one slip from one that was asked for."""
        for parent, asked in self._asked.values():
            for typed in parent._unread_names():
                if known := next((name for name in sorted(asked) if _is_slip(typed, name)), None):
                    message = f"is not a known key, so it is ignored (did you mean {quote(known)}?)"
                    Field(None, self.file, parent, typed).note("unknown-key", message)

    def finish(self) -> list[Diagnostic]:
        """Raise the document's errors, or return its warnings."""
        raise_errors(self.diagnostics)
        return self.diagnostics

    def object(self, required: bool = True) -> "Field":
        self._is(dict, "an object", required)
        return self

    def members(self, required: bool = True) -> "dict[str, Field]":
        usable = self._is(dict, "an object", required)
        return {name: self[name] for name in self.value} if usable else {}

    def items(self, required: bool = True) -> "list[Field]":
        values = self.value if self._is(list, "an array", required) else []
        return [Field(value, self.file, self, str(at)) for at, value in enumerate(values)]

    def text(self, default: str | None = None, max_bytes: int | None = None) -> str:
        """A string. A required one may not be blank."""
        if not self._is(str, "a string", default is None):
            return default or ""
        if _SURROGATE.search(self.value) or "\0" in self.value:
            self.error("holds a NUL or half of a surrogate pair; remove that \\u escape")
        elif default is None and not self.value.strip():
            self.error("must not be empty")
        elif max_bytes is not None and (size := len(self.value.encode())) > max_bytes:
            self.error(f"is {size:,} bytes in UTF-8, over the limit of {max_bytes:,}; shorten it")
        return (default or "") if self.failed else str(self.value)

    def path(self, default: str | None = None) -> str:
        """A path, with forward slashes whichever way it was typed."""
        text = self.text(default, max_bytes=4096)
        if _CONTROL.search(text):
            cause = "JSON reads \\t, \\n, \\r, \\b and \\f as control characters"
            self.error(f"{quote(text)} is not a usable path: {cause}; write paths with /")
        return text.replace("\\", "/")

    def relative_path(self, default: str | None = None) -> str:
        """A path from the project's folder, tidied: `./a//b/` is `a/b`, and `.` is empty."""
        text = self.path(default)
        if re.match("/|[A-Za-z]:/", text):
            self.error(f"{quote(text)} is absolute; give it relative to the project's folder")
        tidy = posixpath.normpath(text)
        return "" if tidy == "." else tidy

    def boolean(self, default: bool | None = None) -> bool:
        usable = self._is(bool, "true or false", default is None)
        return bool(self.value if usable else default)

    def integer(self, low: int, high: int, default: int | None = None) -> int:
        if isinstance(self.value, float) and self.value.is_integer():
            self.value = int(self.value)
        if self._is(int, "a whole number", default is None):
            if low <= self.value <= high:
                return int(self.value)
            wanted = str(low) if low == high else f"from {low:,} to {high:,}"
            self.error(f"must be {wanted}, not {quote(self.value)}")
        return low if default is None else default

    def choice(
        self, options: Collection[str], default: str | None = None, any_case: bool = False
    ) -> str:
        """One of `options`, spelled as there. With a default, an empty string means absent."""
        wanted = " or ".join(", ".join(map(quote, options)).rsplit(", ", 1))
        if self._is(str, wanted, default is None) and (self.value or default is None):
            for option in options:
                if option == self.value or (any_case and option.lower() == self.value.lower()):
                    return option
            hint = suggestion(self.value, options) if len(options) > 1 else ""
            self.error(f"must be {wanted}, not {quote(self.value)}{hint}")
        return next(iter(options)) if default is None else default

    def _is(self, kind: type, description: str, required: bool) -> bool:
        if type(self.value) is kind:
            return True
        if self.present or self._parent is None:
            self.error(f"must be {description}, not {_describe(self.value)}")
        elif required:
            slips = [name for name in self._parent._unread_names() if _is_slip(name, self._name)]
            hint = (
                f" (did you mean {quote(self._name)} where it says {quote(slips[0])}?)"
                if slips
                else ""
            )
            self.error(f"is required, and must be {description}{hint}")
        return False

    def _unread_names(self) -> list[str]:
        asked = self._asked[self.key][1] if self.key in self._asked else ()
        return [name for name in self.value if name not in asked] if asked else []


def _is_slip(typed: str, known: str) -> bool:
    """Is one letter added, dropped, changed or swapped? Case, `_`, `-` and spaces do not count.

    A looser test would take one valid key for another, such as `app_mode` for `app_id`.
    """
    one, other = (re.sub(r"[-_\s]", "", name.lower()) for name in (typed, known))
    if len(other) < 3:
        return one == other
    same = len(posixpath.commonprefix([one, other]))
    one, other = one[same:], other[same:]
    swapped = one[:2][::-1] + one[2:]
    return other in (one[1:], swapped) or other[1:] in (one, one[1:])


def _describe(value: object) -> str:
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "an array"
    return quote(value)
