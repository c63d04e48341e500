"""Reading JSON that people wrote, with the cause and the line of each mistake."""

import json
import re
from typing import Any

from cartbuild.core.diagnostics import CartbuildError, failure, quote
from cartbuild.core.files import read_limited
from cartbuild.core.sizes import MIB
from cartbuild.core.text import decode

MAX_JSON_SIZE = 4 * MIB
MAX_NESTING = 64
_MAX_DIGITS = 100
_TOKEN = re.compile(
    r"""(?P<string>"[^"\\\n]*(?:\\.[^"\\\n]*)*"?)(?P<colon>\s*:)?
      | (?P<open>[\[{]) | (?P<close>[\]}]) | (?P<comma>,(?=\s*[\]}]))
      | (?P<comment>//|/\*|\#) | (?P<number>NaN|Infinity|[0-9]+)""",
    re.VERBOSE,
)
_BACKSLASH = "a backslash starts an escape in JSON; write paths with / (or with \\\\)"


def read_json(path: str, name: str, limit: int = MAX_JSON_SIZE) -> Any:
    return parse_json(read_limited(path, name, limit), name)


def parse_json(raw: bytes, name: str) -> Any:
    text = decode(raw, name).replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise failure(name, "is empty; it must hold a JSON object")
    stop, mistake = _find_mistake(text)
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


def _find_mistake(text: str) -> tuple[int, str | None]:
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
        elif kind == "colon" and keys:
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
