"""Matching gitignore patterns as git does."""

import posixpath
import re
from collections.abc import Callable, Sequence
from functools import cache

# Git asks of each folder, then of the file, which pattern is the last to match that very path.
# pathspec lets a pattern match all that lies beneath its path as well, which gives other answers
# once a `!` is involved. So each path and each pattern gets a last part that marks its end.
_FOLDER_END, _FILE_END, _EITHER_END = "/\0D", "/\0F", "/\0?"
# pathspec does not know these, as in `[[:digit:]]`.
_CLASSES = {
    "[:alnum:]": "0-9A-Za-z",
    "[:alpha:]": "A-Za-z",
    "[:blank:]": " \t",
    "[:digit:]": "0-9",
    "[:lower:]": "a-z",
    "[:space:]": " \t\n\r",
    "[:upper:]": "A-Z",
    "[:xdigit:]": "0-9A-Fa-f",
}


def exclusion(patterns: Sequence[str]) -> Callable[[str], bool]:
    """Is a name excluded? A folder's name ends in `/`. ValueError for a bad pattern."""
    lines = [line for line in map(_with_end, patterns) if line]
    if not lines:
        return lambda name: False
    import pathspec

    try:  # the optional back ends, which it prefers if they are installed, match otherwise
        spec = pathspec.GitIgnoreSpec.from_lines(lines, backend="simple")
    except re.error as problem:
        raise ValueError(problem) from None

    @cache
    def is_folder_out(folder: str) -> bool:
        if posixpath.basename(folder) in ("", ".."):
            return False
        return is_folder_out(posixpath.dirname(folder)) or spec.match_file(folder + _FOLDER_END)

    def is_out(name: str) -> bool:
        folder, _, base = name.rpartition("/")
        return is_folder_out(folder) or (base != "" and spec.match_file(name + _FILE_END))

    return is_out


def _with_end(pattern: str) -> str:
    """Nothing for a blank line or a comment."""
    negation = "!" if pattern.startswith("!") else ""
    text = re.sub(r"(?<!\\) +$", "", pattern.removeprefix(negation))
    text = re.sub(r"\[(?:\[:\w+:\]|[^]])+\]", _spell_out_classes, text)
    path = re.sub(r"\*{3,}", "**", text.removesuffix("/"))
    if not path or pattern.startswith("#"):
        return ""
    path = "/" + path.removeprefix("/") if "/" in path else f"/**/{path}"
    if path.endswith("/**"):  # all that is inside, but not the folder itself
        path += "/*"
    return negation + path + (_FOLDER_END if text.endswith("/") else _EITHER_END)


def _spell_out_classes(brackets: re.Match[str]) -> str:
    return "[" + re.sub(r"\[:\w+:\]", lambda name: _CLASSES.get(name[0], name[0]), brackets[0][1:])
