"""Errors, warnings and notes: each names a place, a fact and, where it can, a fix."""

import json
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple


class Diagnostic(NamedTuple):
    severity: Literal["error", "warning", "note"]
    file: str
    message: str
    line: int | None = None
    key: str | None = None  # a JSON pointer
    name: str | None = None  # a warning's stable name

    def __str__(self) -> str:
        place = self.file if self.line is None else f"{self.file}:{self.line}"
        key = f"{self.key}: " if self.key else ""
        name = f" [{self.name}]" if self.name else ""
        return f"{place}: {self.severity}: {key}{self.message}{name}"


class CartbuildError(Exception):
    """Anything that the user can put right. It is shown without a traceback."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__("\n".join(map(str, diagnostics)))
        self.diagnostics = diagnostics


def error(file: str, message: str, line: int | None = None, key: str | None = None) -> Diagnostic:
    return Diagnostic("error", file, message, line, key)


def warning(
    name: str, file: str, message: str, line: int | None = None, key: str | None = None
) -> Diagnostic:
    return Diagnostic("warning", file, message, line, key, name)


def note(file: str, message: str, line: int | None = None, key: str | None = None) -> Diagnostic:
    """Return a remark that never fails a build, even a strict one."""
    return Diagnostic("note", file, message, line, key)


def failure(
    file: str, message: str, line: int | None = None, key: str | None = None
) -> CartbuildError:
    return CartbuildError(error(file, message, line, key))


def has_errors(diagnostics: Iterable[Diagnostic]) -> bool:
    return any(diagnostic.severity == "error" for diagnostic in diagnostics)


def raise_errors(diagnostics: Sequence[Diagnostic]) -> None:
    """Stop if any is an error. The warnings go along, since one often explains it."""
    if has_errors(diagnostics):
        raise CartbuildError(*diagnostics)


def quote(value: object) -> str:
    """A user's value as JSON would write it, cut to a readable length."""
    text = json.dumps(value, ensure_ascii=False, default=repr)
    return text if len(text) <= 300 else text[:100] + "..."


def closest(word: str, candidates: Iterable[str]) -> str | None:
    import difflib

    folded = {candidate.lower(): candidate for candidate in sorted(candidates, reverse=True)}
    matches = difflib.get_close_matches(word[:300].lower(), folded, n=1, cutoff=0.7)
    return folded[matches[0]] if matches else None


def suggestion(word: str, candidates: Iterable[str]) -> str:
    """` (did you mean "x"?)`, or nothing."""
    match = closest(word, candidates)
    return "" if match is None else f" (did you mean {quote(match)}?)"


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def some_of(names: Sequence[str]) -> str:
    """The first few of a list that may be long."""
    rest = f" and {len(names) - 3} more" if len(names) > 3 else ""
    return ", ".join(map(quote, names[:3])) + rest
