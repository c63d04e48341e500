"""Read JSON that people wrote, and report each mistake with its cause and its line."""

import json
import re
from typing import Any

from cartbuild.core.files import read_limited
from cartbuild.core.read.text import decode
from cartbuild.core.report.diagnostics import CartbuildError, failure, quote
from cartbuild.core.report.sizes import MIB

MAX_JSON_SIZE = 4 * MIB
MAX_NESTING = 64
_MAX_DIGITS = 100
_TOKEN = re.compile(
    r"""(?P<string>"[^"\\\n]*(?:\\.[^"\\\n]*)*"?)(?P<colon>\s*:)?
      | (?P<open>[\[{]) | (?P<close>[\]}]) | (?P<comma>,(?=\s*[\]}]))
      | (?P<comment>//|/\*|\#) | (?P<number>NaN|Infinity|[0-9]+)""",
    re.VERBOSE,
)
_SEPARATORS = (" ", "\t", "\n", ",", ":")
_BACKSLASH = "a backslash starts an escape in JSON; write paths with / (or with \\\\)"


def read_json(path: str, name: str, limit: int = MAX_JSON_SIZE, last_key_wins: bool = False) -> Any:
    """Read and parse a JSON file of at most `limit` bytes. Messages call it `name`."""
    return parse_json(read_limited(path, name, limit), name, last_key_wins)


def parse_json(raw: bytes, name: str, last_key_wins: bool = False) -> Any:
    """Parse JSON in any Unicode encoding. A duplicate key is an error, unless `last_key_wins`."""
    text = _as_text(raw, name)
    if not text.strip():
        raise failure(name, "is empty; it must contain a JSON object")
    stop, mistake = _find_mistake(text, last_key_wins)
    try:
        # The parser never sees text past a mistake: deep nesting would overflow its stack.
        value = json.loads(text[:stop])
    except json.JSONDecodeError as problem:
        if mistake is None or problem.pos < stop:
            raise _syntax_error(problem, name) from None
    if mistake is not None:
        raise failure(name, mistake, text.count("\n", 0, stop) + 1)
    return value


def parse_json_prefix(text: str, name: str) -> Any:
    """Parse the object that `text` starts with, and ignore whatever follows it."""
    depth = 0
    for token in _TOKEN.finditer(text):
        if token.lastgroup == "open":
            depth += 1
        elif token.lastgroup == "close":
            depth -= 1
        if depth == 0:
            return parse_json(text[: token.end()].encode(), name)
    return parse_json(text.encode(), name)


def locate(path: str, pointer: str) -> tuple[int, int]:
    """Return the line and column of the value at a JSON pointer, in a valid JSON file.

    If there is no such value, return those of its nearest parent.
    """
    text = _as_text(read_limited(path, path, MAX_JSON_SIZE), path)
    at = len(text) - len(text.lstrip())
    for step in pointer.split("/")[1:]:
        name = step.replace("~1", "/").replace("~0", "~")
        starts = _member_starts(text, at)
        if name not in starts:
            break
        at = starts[name]
    line = text.count("\n", 0, at) + 1
    column = at - text.rfind("\n", 0, at)
    return line, column


def _member_starts(text: str, at: int) -> dict[str, int]:
    """Return where each value of the object or array at `at` starts, by its name or index."""
    opening = text[at : at + 1]
    if opening not in ("{", "["):
        return {}
    read_value = json.JSONDecoder().raw_decode
    starts: dict[str, int] = {}
    at = _skip_separators(text, at + 1)
    while at < len(text) and text[at] not in "]}":
        if opening == "{":
            name, end = read_value(text, at)
            at = _skip_separators(text, end)
        else:
            name = str(len(starts))
        starts[name] = at
        _, end = read_value(text, at)
        at = _skip_separators(text, end)
    return starts


def _skip_separators(text: str, at: int) -> int:
    """Return the first offset from `at` on that is not white space, a comma or a colon."""
    while text.startswith(_SEPARATORS, at):
        at += 1
    return at


def _as_text(raw: bytes, name: str) -> str:
    return decode(raw, name).replace("\r\n", "\n").replace("\r", "\n")


def _find_mistake(text: str, last_key_wins: bool) -> tuple[int, str | None]:
    """Find the first mistake that Python's parser would accept, or would describe badly.

    Return its offset and a message. If there is none, return the end of the text and None.
    """
    keys: list[dict[str, int]] = []  # for each open object or array, the offsets of its keys
    for token in _TOKEN.finditer(text):
        kind, at = token.lastgroup, token.start()
        if kind == "open":
            keys.append({})
            if len(keys) > MAX_NESTING:
                return at, f"is nested more than {MAX_NESTING} levels deep, which is the limit"
        elif kind == "close":
            del keys[-1:]
        elif kind == "colon" and keys and not last_key_wins:
            key = _key_of(token["string"])
            first = keys[-1].setdefault(key, at)
            if first != at:
                line = text.count("\n", 0, first) + 1
                return at, f"duplicate key {quote(key)} (first on line {line}); keep one of them"
        elif kind == "comma":
            return at, "JSON does not allow a trailing comma; remove it"
        elif kind == "comment":
            return at, "JSON does not allow comments; remove this one"
        elif kind == "number" and (token[0][0] in "NI" or len(token[0]) > _MAX_DIGITS):
            if text[at - 1 : at] == "-":
                at -= 1
            return at, f"{token[0][:20]} is not a usable number"
    return len(text), None


def _key_of(literal: str) -> str:
    """Return the text of a key, so that two ways of escaping it compare equal."""
    try:
        return str(json.loads(literal))
    except ValueError:
        return literal  # the parser will report it


def _syntax_error(problem: json.JSONDecodeError, name: str) -> CartbuildError:
    """Reword an error of Python's parser, and name the likely cause."""
    found = problem.doc[problem.pos : problem.pos + 1]
    if "escape" in problem.msg:
        reason = _BACKSLASH
    elif found and found in "'“”‘’":
        reason = f'strings need straight double quotes ("), not {found}'
    elif not found:
        reason = "the file ends too early; is a closing bracket missing?"
    else:
        what = problem.msg.removesuffix(" at").removesuffix(" starting")
        seen = quote(found)
        if not found.isprintable():
            seen = f"U+{ord(found):04X}"
        reason = f"{what[0].lower()}{what[1:]}, at {seen} in column {problem.colno}"
    return failure(name, f"invalid JSON: {reason}", problem.lineno)
