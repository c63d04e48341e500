"""Match the patterns of a chunk's `exclude`, as git matches those of a .gitignore file."""

import posixpath
import re
from collections.abc import Callable, Sequence
from functools import cache

# For each folder of a path, and then for the file, git finds the last pattern that matches exactly.
# The pathspec library lets a pattern match everything below its path too, which gives different
# answers once a `!` is involved. So we add a last part to each path and pattern, to mark its end.
_FOLDER_END = "/\0D"
_FILE_END = "/\0F"
_EITHER_END = "/\0?"
# pathspec does not know the named classes, as in `[[:digit:]]`. None of these has `/`, which no
# name contains, and none starts with `!`, which would mean "not".
_CLASSES = {
    "[:alnum:]": "0-9A-Za-z",
    "[:alpha:]": "A-Za-z",
    "[:blank:]": " \t",
    "[:cntrl:]": "\x01-\x1f\x7f",
    "[:digit:]": "0-9",
    "[:graph:]": '"-.0-~!',
    "[:lower:]": "a-z",
    "[:print:]": " -.0-~",
    "[:punct:]": '"-.:-@[-`{-~!',
    "[:space:]": " \t\n\r",
    "[:upper:]": "A-Z",
    "[:xdigit:]": "0-9A-Fa-f",
}


def exclusion(patterns: Sequence[str]) -> Callable[[str], bool]:
    """Return a function that tells whether the patterns exclude a name.

    A folder's name must end in `/`. Raises ValueError if a pattern is not valid.
    """
    lines = [line for line in map(_for_pathspec, patterns) if line]
    if not lines:
        return lambda name: False
    import pathspec

    try:  # it would prefer its optional back ends if they are installed, and they match differently
        spec = pathspec.GitIgnoreSpec.from_lines(lines, backend="simple")
    except re.error as problem:
        raise ValueError(problem) from None

    @cache
    def is_folder_excluded(folder: str) -> bool:
        if posixpath.basename(folder) in ("", ".."):
            return False
        parent = posixpath.dirname(folder)
        return is_folder_excluded(parent) or spec.match_file(folder + _FOLDER_END)

    def is_excluded(name: str) -> bool:
        folder, _, base = name.rpartition("/")
        return is_folder_excluded(folder) or (base != "" and spec.match_file(name + _FILE_END))

    return is_excluded


def _for_pathspec(pattern: str) -> str:
    """Return a pattern anchored at the root, with its end marked. A comment or blank gives ""."""
    text = re.sub(r"(?<!\\) +$", "", pattern.removeprefix("!"))
    text = re.sub(r"\[(?:\[:\w+:\]|[^]])+\]", _expand_classes, text)
    path = re.sub(r"\*{3,}", "**", text.removesuffix("/"))
    if not path or pattern.startswith("#"):
        return ""
    if "/" not in path:  # a bare name matches at any depth
        path = f"**/{path}"
    path = "/" + path.removeprefix("/")
    if path.endswith("/**"):  # all that is inside, but not the folder itself
        path += "/*"
    if pattern.startswith("!"):
        path = f"!{path}"
    if text.endswith("/"):
        return path + _FOLDER_END
    return path + _EITHER_END


def _expand_classes(brackets: re.Match[str]) -> str:
    """Replace the named classes in a pair of brackets: `[[:digit:]_]` becomes `[0-9_]`."""
    return "[" + re.sub(r"\[:\w+:\]", lambda name: _CLASSES.get(name[0], name[0]), brackets[0][1:])
