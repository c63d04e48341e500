"""Errors, warnings and notes: each names a place, a fact and, where it can, a fix."""

import json
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple


class Diagnostic(NamedTuple):
    """One message for the user: an error, a warning or a note."""

    severity: Literal["error", "warning", "note"]
    file: str
    message: str
    line: int | None = None
    key: str | None = None  # a JSON pointer, such as /meta/title
    name: str | None = None  # by which users silence it

    def __str__(self) -> str:
        text = self.file
        if self.line is not None:
            text += f":{self.line}"
        text += f": {self.severity}: "
        if self.key:
            text += f"{self.key}: "
        text += self.message
        if self.name:
            text += f" [{self.name}]"
        return text


class CartbuildError(Exception):
    """A failure that the user can fix. Its diagnostics are printed without a traceback."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__("\n".join(map(str, diagnostics)))
        self.diagnostics = diagnostics


def error(file: str, message: str, line: int | None = None, key: str | None = None) -> Diagnostic:
    """Return an error, to be collected with others. To stop at once, raise a `failure`."""
    return Diagnostic("error", file, message, line, key)


def warning(
    name: str, file: str, message: str, line: int | None = None, key: str | None = None
) -> Diagnostic:
    """Return a warning. Its `name` must be one of `WARNING_NAMES` in policy.py."""
    return Diagnostic("warning", file, message, line, key, name)


def note(file: str, message: str, line: int | None = None, key: str | None = None) -> Diagnostic:
    """Return a remark that never fails a build, even a strict one."""
    return Diagnostic("note", file, message, line, key)


def failure(
    file: str, message: str, line: int | None = None, key: str | None = None
) -> CartbuildError:
    """Return an exception that holds one error, for the caller to raise."""
    return CartbuildError(error(file, message, line, key))


def has_errors(diagnostics: Iterable[Diagnostic]) -> bool:
    """Return whether any of the diagnostics is an error."""
    return any(diagnostic.severity == "error" for diagnostic in diagnostics)


def raise_errors(diagnostics: Sequence[Diagnostic]) -> None:
    """Raise the diagnostics if any is an error. Warnings are included, as they may explain it."""
    if has_errors(diagnostics):
        raise CartbuildError(*diagnostics)


def quote(value: object) -> str:
    """Return a user's value as JSON would write it, cut to a readable length."""
    text = json.dumps(value, ensure_ascii=False, default=repr)
    if len(text) > 300:
        return text[:100] + "..."
    return text


def closest(word: str, candidates: Iterable[str]) -> str | None:
    """Return the candidate that is most like `word`, ignoring case, or None if none is near."""
    import difflib

    folded = {candidate.lower(): candidate for candidate in sorted(candidates, reverse=True)}
    matches = difflib.get_close_matches(word[:300].lower(), folded, n=1, cutoff=0.7)
    if not matches:
        return None
    return folded[matches[0]]


def suggestion(word: str, candidates: Iterable[str]) -> str:
    """Return ` (did you mean "x"?)` for the end of a message, or "" if no candidate is near."""
    match = closest(word, candidates)
    if match is None:
        return ""
    return f" (did you mean {quote(match)}?)"


def plural(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 file" or "2,000 files"."""
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {noun}s"


def some_of(names: Sequence[str]) -> str:
    """Quote the first three names for a message, and say how many more there are."""
    text = ", ".join(map(quote, names[:3]))
    if len(names) > 3:
        text += f" and {len(names) - 3} more"
    return text
