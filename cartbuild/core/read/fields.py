"""Read typed values from parsed JSON, and collect every mistake together with its key."""

import posixpath
import re
from collections.abc import Collection
from typing import Any

from cartbuild.core.report.diagnostics import (
    Diagnostic,
    error,
    note,
    quote,
    raise_errors,
    suggestion,
    warning,
)

_SURROGATE = re.compile("[\ud800-\udfff]")
_CONTROL = re.compile("[\x00-\x1f\x7f]")


class Field:
    """One value in a JSON document, with methods that check its type and return it.

    `document["meta"]["title"].text()` reads a string. A value is required unless the method is
    given a default, and `null` counts as absent.

    A wrong value raises nothing. It adds an error to `diagnostics`, which the whole document
    shares, and the method returns a harmless value. So reading goes on, and `finish` reports all
    the mistakes at once.
    """

    def __init__(
        self, value: Any, file: str, parent: "Field | None" = None, name: str = ""
    ) -> None:
        self.value = value
        self.file = file
        self.key = ""  # a JSON pointer, such as /meta/title
        self.diagnostics: list[Diagnostic] = []
        self.failed = False  # whether this value, or one that contains it, has an error
        self._parent = parent
        self._name = name
        # For each object of the document, by its key, the names that readers have asked it for.
        self._asked: dict[str, tuple[Field, set[str]]] = {}
        if parent is not None:
            self.key = parent.key + "/" + name.replace("~", "~0").replace("/", "~1")
            self.diagnostics = parent.diagnostics
            self.failed = parent.failed
            self._asked = parent._asked

    def __getitem__(self, name: str) -> "Field":
        if not isinstance(self.value, dict):
            return Field(None, self.file, self, name)
        _, asked = self._asked.setdefault(self.key, (self, set()))
        asked.add(name)
        return Field(self.value.get(name), self.file, self, name)

    @property
    def present(self) -> bool:
        """Whether the document has a value here, other than `null`."""
        return self.value is not None

    def error(self, message: str) -> None:
        """Record an error, unless there is one already: one mistake gets one message."""
        if not self.failed:
            self.diagnostics.append(error(self.file, message, key=self.key or None))
        self.failed = True

    def warn(self, name: str, message: str) -> None:
        """Record a warning, which users can silence by its `name`."""
        self.diagnostics.append(warning(name, self.file, message, key=self.key))

    def note(self, name: str, message: str) -> None:
        """Record a note, which users can silence by its `name`."""
        self.diagnostics.append(Diagnostic("note", self.file, message, key=self.key, name=name))

    def remark(self, message: str) -> None:
        """Record a note that has no name, about something that may or may not be a mistake."""
        self.diagnostics.append(note(self.file, message, key=self.key))

    def note_misspelt_keys(self) -> None:
        """Add a note for each unread key that looks like a typo. Call this after reading."""
        for parent, asked in self._asked.values():
            for typed in parent._unread_names():
                meant = [name for name in asked if _is_typo(typed, name)]
                if meant:
                    hint = f"did you mean {quote(min(meant))}?"
                    message = f"is not a known key, so it is ignored ({hint})"
                    Field(None, self.file, parent, typed).note("unknown-key", message)

    def finish(self) -> list[Diagnostic]:
        """Raise the document's errors. If it has none, return its warnings and notes."""
        raise_errors(self.diagnostics)
        return self.diagnostics

    def object(self, required: bool = True) -> "Field":
        """Check that the value is an object, and return this same field."""
        self._check_type(dict, "an object", required)
        return self

    def members(self, required: bool = True) -> "dict[str, Field]":
        """Return the members of an object, by name."""
        if not self._check_type(dict, "an object", required):
            return {}
        return {name: self[name] for name in self.value}

    def items(self, required: bool = True) -> "list[Field]":
        """Return the items of an array."""
        if not self._check_type(list, "an array", required):
            return []
        return [Field(value, self.file, self, str(at)) for at, value in enumerate(self.value)]

    def text(self, default: str | None = None, max_bytes: int | None = None) -> str:
        """Return a string. A required one may not be blank."""
        if not self._check_type(str, "a string", required=default is None):
            return default or ""
        if _SURROGATE.search(self.value) or "\0" in self.value:
            self.error("contains a NUL or half of a surrogate pair; remove that \\u escape")
        elif default is None and not self.value.strip():
            self.error("must not be empty")
        elif max_bytes is not None:
            size = len(self.value.encode())
            if size > max_bytes:
                fact = f"is {size:,} bytes in UTF-8, over the limit of {max_bytes:,}"
                self.error(f"{fact}; shorten it")
        if self.failed:
            return default or ""
        return str(self.value)

    def path(self, default: str | None = None) -> str:
        """Return a path, with each backslash turned into a forward slash."""
        text = self.text(default, max_bytes=4096)
        if _CONTROL.search(text):
            cause = "JSON reads \\t, \\n, \\r, \\b and \\f as control characters"
            self.error(f"{quote(text)} is not a usable path: {cause}; write paths with /")
        return text.replace("\\", "/")

    def relative_path(self, default: str | None = None) -> str:
        """Return a path from the project's folder. `./a//b/` becomes `a/b`, and `.` is empty."""
        text = self.path(default)
        if re.match("/|[A-Za-z]:/", text):
            self.error(f"{quote(text)} is absolute; give it relative to the project's folder")
        normalized = posixpath.normpath(text)
        if normalized == ".":
            return ""
        return normalized

    def boolean(self, default: bool | None = None) -> bool:
        """Return true or false. The numbers 0 and 1 are not accepted."""
        if self._check_type(bool, "true or false", required=default is None):
            return bool(self.value)
        return bool(default)

    def integer(self, low: int, high: int, default: int | None = None) -> int:
        """Return a whole number from `low` to `high`, both included. It may be written as 2.0."""
        if isinstance(self.value, float) and self.value.is_integer():
            self.value = int(self.value)
        if self._check_type(int, "a whole number", required=default is None):
            if low <= self.value <= high:
                return int(self.value)
            if low == high:
                self.error(f"must be {low}, not {quote(self.value)}")
            else:
                self.error(f"must be from {low:,} to {high:,}, not {quote(self.value)}")
        if default is None:
            return low
        return default

    def choice(
        self, options: Collection[str], default: str | None = None, any_case: bool = False
    ) -> str:
        """Return the one of `options` that the value names.

        If there is a default, an empty string counts as absent.
        """
        required = default is None
        wanted = " or ".join(", ".join(map(quote, options)).rsplit(", ", 1))  # "a", "b" or "c"
        if self._check_type(str, wanted, required) and (self.value or required):
            for option in options:
                if option == self.value or (any_case and option.lower() == self.value.lower()):
                    return option
            message = f"must be {wanted}, not {quote(self.value)}"
            if len(options) > 1:
                message += suggestion(self.value, options)
            self.error(message)
        if default is None:
            return next(iter(options))
        return default

    def _check_type(self, kind: type, description: str, required: bool) -> bool:
        """Return whether the value has this type. Record an error if it is wrong or missing."""
        if type(self.value) is kind:  # isinstance would take true for a number
            return True
        if self.present or self._parent is None:
            self.error(f"must be {description}, not {_describe(self.value)}")
        elif required:
            message = f"is required, and must be {description}"
            typos = [name for name in self._parent._unread_names() if _is_typo(name, self._name)]
            if typos:
                message += f" (did you mean {quote(self._name)} where it says {quote(typos[0])}?)"
            self.error(message)
        return False

    def _unread_names(self) -> list[str]:
        """Return the names in this object that no reader has asked for so far."""
        if self.key not in self._asked:
            return []
        _, asked = self._asked[self.key]
        return [name for name in self.value if name not in asked]


def _is_typo(typed: str, known: str) -> bool:
    """Return whether `typed` is `known` with one letter added, dropped, changed or swapped.

    Case, `_`, `-` and spaces do not count. A looser test would take one valid key for another,
    such as `app_mode` for `app_id`.
    """
    typed = re.sub(r"[-_\s]", "", typed.lower())
    known = re.sub(r"[-_\s]", "", known.lower())
    if len(known) < 3:
        return typed == known
    # Compare what follows the letters that are the same.
    same = len(posixpath.commonprefix([typed, known]))
    typed, known = typed[same:], known[same:]
    is_added = typed[1:] == known
    is_dropped = typed == known[1:]
    is_changed = typed[1:] == known[1:]
    is_swapped = typed[:2][::-1] + typed[2:] == known
    return is_added or is_dropped or is_changed or is_swapped


def _describe(value: object) -> str:
    if isinstance(value, dict):
        return "an object"
    if isinstance(value, list):
        return "an array"
    return quote(value)
