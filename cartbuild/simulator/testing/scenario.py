"""Reading a scenario: one step on each line."""

import math
import os
import re
from typing import NamedTuple

from cartbuild.core.files import beneath, read_limited
from cartbuild.core.read.text import decode
from cartbuild.core.report.diagnostics import Diagnostic, error, quote, raise_errors, suggestion
from cartbuild.core.report.sizes import MIB
from cartbuild.simulator.display.shapes import SCREEN
from cartbuild.simulator.records import Store
from cartbuild.simulator.testing.quoting import QUOTED, Words, describe_character, unquote
from cartbuild.xhgc.device.rules import store_fault

LONGEST_WAIT = 3_600_000  # ms
LARGEST_SCENARIO = 4 * MIB
_MOST_ERRORS = 20

_POINT, _TEXT = r"(-?\d{1,9})\s+(-?\d{1,9})", rf"(?P<text>{QUOTED})"
_FILE = rf"(?:{_TEXT}|(?P<bare>[^\s#]\S*\.png))"
_VALUE = rf"(?P<value>{QUOTED}|true|false|[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)"
_COMMENT = r"\s*(?:[#\uff03].*)?"
# For each step, how the manual writes it, and the pattern of what follows its name.
_FORMS = {
    "seed": ("seed N", r"(-?\d{1,20})"),
    "storage": (
        'storage "key" VALUE, with true, false, a number or "text"',
        rf"{_TEXT}\s+{_VALUE}",
    ),
    "wait": ("wait MS", r"(-?\d{1,9})"),
    "press": ("press X Y", _POINT),
    "release": ("release", ""),
    "tap input": ('tap input "name"', _TEXT),
    "tap": ('tap X Y, tap "Caption" or tap input "name"', f"(?:{_POINT}|{_TEXT})"),
    "restart": ("restart", ""),
    "shot": ("shot NAME.png, with a name that ends in .png", _FILE),
    "expect text": ('expect text "Words"', _TEXT),
    "expect exact text": ('expect exact text "Words"', _TEXT),
    "expect no text": ('expect no text "Words"', _TEXT),
    "expect log": ('expect log "Words"', _TEXT),
    "expect screen": ("expect screen NAME.png, with a name that ends in .png", _FILE),
}
_NO_WORDS = Words("", "", is_json=True)


class ScenarioStep(NamedTuple):
    line: int
    source: str  # the line as it was written
    verb: str  # a key of _FORMS
    numbers: tuple[int, ...] = ()
    words: Words = _NO_WORDS  # a caption, an input, a key, or what to look for
    file: str = ""  # the name of a picture, with forward slashes
    value: bool | int | float | str = False  # to store

    @property
    def only_looks(self) -> bool:
        """The app runs the same without such a step."""
        return self.verb.startswith(("expect", "shot"))


class Scenario(NamedTuple):
    path: str
    steps: tuple[ScenarioStep, ...]  # without `seed` and `storage`, which say how the app starts
    seed: int | None
    store: Store

    def reference(self, step: ScenarioStep) -> str:
        """The path of the screen that a step expects."""
        return beneath(os.path.dirname(self.path), step.file)


def read_scenario(path: str) -> Scenario:
    text = decode(read_limited(path, path, LARGEST_SCENARIO), path)
    steps: list[ScenarioStep] = []
    errors: list[Diagnostic] = []
    seed, store = None, {}
    for number, line in enumerate(re.split("\r\n|[\r\n]", text), 1):
        try:
            if not (step := _read_step(number, line.lstrip("\ufeff").strip())):
                continue
            if step.verb not in ("seed", "storage"):
                steps.append(step)
            elif steps:
                raise ValueError(
                    f"`{step.verb}` sets how the app starts; move it above line {steps[0].line}"
                )
            elif step.verb == "storage":
                store[step.words.meant] = step.value
                if fault := store_fault(store):
                    del store[step.words.meant]
                    raise ValueError(f"the device cannot store this ({fault})")
            elif seed is None:
                seed = step.numbers[0]
            else:
                raise ValueError("a scenario has one `seed`; remove the other")
        except ValueError as problem:
            errors.append(error(path, str(problem), number))
    raise_errors(errors[:_MOST_ERRORS])
    return Scenario(path, tuple(steps), seed, store)


def _read_step(line: int, source: str) -> ScenarioStep | None:
    """None for an empty line or a comment."""
    if re.fullmatch(_COMMENT, source):
        return None
    verb, rest = _split_verb(source)
    usage, pattern = _FORMS[verb]
    found = re.fullmatch(pattern + _COMMENT, rest, re.IGNORECASE)
    parts = found.groupdict() if found else {}
    words = unquote(parts["text"]) if parts.get("text") else None
    if not found or (words and not words.meant):
        raise ValueError(f"cannot read {quote(source)}{_likely_cause(source)}; write {usage}")
    step = ScenarioStep(line, source, verb)
    if pattern == _FILE:
        return step._replace(file=_file_name(verb, _as_path(words) if words else parts["bare"]))
    if words:
        return step._replace(words=words, value=_stored(parts.get("value") or "false"))
    return step._replace(numbers=_checked(verb, tuple(map(int, filter(None, found.groups())))))


def _split_verb(source: str) -> tuple[str, str]:
    for verb in _FORMS:
        if found := re.match(verb.replace(" ", r"\s+") + r"\b\s*", source, re.IGNORECASE):
            return verb, source[found.end() :]
    words = source.split()
    given = " ".join(words[: 1 + (words[0].lower() == "expect")])
    hint = suggestion(given, _FORMS) or f"; the steps are {', '.join(_FORMS)}"
    raise ValueError(f"{quote(given)} is not a step{_likely_cause(given)}{hint}")


def _likely_cause(source: str) -> str:
    """Of a line that cannot be read: a character that only looks right, or an odd quote."""
    unquoted = re.sub(f"{QUOTED}|#.*", "", source)
    if odd := next((c for c in unquoted if not (c.isascii() or c.isspace())), None):
        return f": it has {describe_character(odd)} outside a pair of straight ASCII quotes"
    if re.search("[\"']", unquoted) or re.search(rf"(?:{QUOTED})[^\s#]", source):
        return ": its quotes do not pair up (put a backslash before a quote within the text)"
    return ""


def _checked(verb: str, numbers: tuple[int, ...]) -> tuple[int, ...]:
    if verb == "wait" and not 0 <= numbers[0] <= LONGEST_WAIT:
        raise ValueError(f"a wait is from 0 to {LONGEST_WAIT:,} ms")
    if len(numbers) == 2 and not SCREEN.holds(*numbers):
        ranges = f"X is 0 to {SCREEN.width - 1}, and Y is 0 to {SCREEN.height - 1}"
        raise ValueError(f"that point is off the screen; {ranges}")
    return numbers


def _stored(value: str) -> bool | int | float | str:
    if re.fullmatch(QUOTED, value):
        return unquote(value).meant
    if value.isalpha():
        return value.lower() == "true"
    if not math.isfinite(float(value)):
        raise ValueError("that number is too large to store")
    return int(value) if value.lstrip("+-").isdigit() else float(value)


def _as_path(words: Words) -> str:
    """In "shots\\title.png" the backslash parts two names; it does not start a tab."""
    return words.meant if words.is_json and not re.search("[\0-\x1f]", words.meant) else words.typed


def _file_name(verb: str, name: str) -> str:
    name = name.replace("\\", "/")
    if not name.lower().endswith(".png") or re.search('[\0-\x1f:*?"<>|\ud800-\udfff]|^/', name):
        raise ValueError(f"{quote(name)} is not a relative name that ends in .png")
    if verb == "shot" and ".." in name.split("/"):
        raise ValueError(f"{quote(name)} would be saved outside the folder of --record")
    return name
