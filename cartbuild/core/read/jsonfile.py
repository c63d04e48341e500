"""Reading JSON that people wrote, with the cause and the line of each mistake."""

import itertools
import json
import re
from collections.abc import Iterator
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
_NOT_SEPARATOR = re.compile(r"[^\s,:]")
_BACKSLASH = "a backslash starts an escape in JSON; write paths with / (or with \\\\)"


def read_json(path: str, name: str, limit: int = MAX_JSON_SIZE, last_key_wins: bool = False) -> Any:
    return parse_json(read_limited(path, name, limit), name, last_key_wins)


def parse_json(raw: bytes, name: str, last_key_wins: bool = False) -> Any:
    text = _as_text(raw, name)
    if not text.strip():
        raise failure(name, "is empty; it must hold a JSON object")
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
    """The object that `text` starts with, whatever follows it."""
    depth = 0
    for token in _TOKEN.finditer(text):
        depth += (token.lastgroup == "open") - (token.lastgroup == "close")
        if depth == 0:
            return parse_json(text[: token.end()].encode(), name)
    return parse_json(text.encode(), name)


def locate(path: str, pointer: str) -> tuple[int, int]:
    """The line and column of a value in a valid file, or of its nearest parent that is there."""
    text = _as_text(read_limited(path, path, MAX_JSON_SIZE), path)
    at = len(text) - len(text.lstrip())
    for step in pointer.split("/")[1:]:
        name = step.replace("~1", "/").replace("~0", "~")
        if (found := dict(_members(text, at)).get(name)) is None:
            break
        at = found
    return text.count("\n", 0, at) + 1, at - text.rfind("\n", 0, at)


def _members(text: str, at: int) -> Iterator[tuple[str, int]]:
    """Each name or index of the object or array at `at`, and where its value starts."""

    def after_separator(at: int) -> int:
        token = _NOT_SEPARATOR.search(text, at)
        return token.start() if token else len(text)

    opening, read = text[at : at + 1], json.JSONDecoder().raw_decode
    at = after_separator(at + 1)
    for index in itertools.count() if opening in ("{", "[") else ():
        if text[at : at + 1] in "]}":
            return
        name, at = read(text, at) if opening == "{" else (str(index), at)
        at = after_separator(at)
        yield name, at
        at = after_separator(read(text, at)[1])


def _as_text(raw: bytes, name: str) -> str:
    return decode(raw, name).replace("\r\n", "\n").replace("\r", "\n")


def _find_mistake(text: str, last_key_wins: bool) -> tuple[int, str | None]:
    """The first thing that the standard parser would miss, or describe badly."""
    keys: list[dict[str, int]] = []  # one for each open object or array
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
            return at - (text[at - 1 : at] == "-"), f"{token[0][:20]} is not a usable number"
    return len(text), None


def _key_of(literal: str) -> str:
    try:
        return str(json.loads(literal))
    except ValueError:
        return literal  # the parser will report it


def _syntax_error(problem: json.JSONDecodeError, name: str) -> CartbuildError:
    found = problem.doc[problem.pos : problem.pos + 1]
    if "escape" in problem.msg:
        reason = _BACKSLASH
    elif found and found in "'“”‘’":
        reason = f'strings need straight double quotes ("), not {found}'
    elif not found:
        reason = "the file ends too early; is a closing bracket missing?"
    else:
        what = problem.msg.removesuffix(" at").removesuffix(" starting")
        seen = quote(found) if found.isprintable() else f"U+{ord(found):04X}"
        reason = f"{what[0].lower()}{what[1:]}, at {seen} in column {problem.colno}"
    return failure(name, f"invalid JSON: {reason}", problem.lineno)
