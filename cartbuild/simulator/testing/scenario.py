"""Read a scenario: a text file with one step of a test on each line."""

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
_SHORTEST_HOLD = 10  # ms; the touch panel could miss a shorter one
_MOST_ERRORS = 20
_LONGEST_EXPLAINED_LINE = 1000  # the time to look for unpaired quotes grows with the square

_NUMBER = r"(-?\d{1,9})"
_POINT = rf"{_NUMBER}\s+{_NUMBER}"
_TEXT = rf"(?P<text>{QUOTED})"
_FILE = rf"(?:{_TEXT}|(?P<bare>[^\s#]\S*\.png))"
_VALUE = rf"(?P<value>{QUOTED}|true|false|[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?)"
_COMMENT = r"\s*(?:[#\uff03].*)?"
# For each step, how the manual writes it, and the pattern of what follows its name.
_FORMS = {
    "seed": ("seed N", r"(-?\d{1,20})"),
    "storage": (
        'storage "key" VALUE, with true, false, a number or "text"',
        rf"{_TEXT}\s+{_VALUE}",
    ),
    "wait": ("wait MS", _NUMBER),
    "press": ("press X Y", _POINT),
    "release": ("release", ""),
    "tap input": ('tap input "name"', _TEXT),
    "tap": ('tap X Y, tap "Caption" or tap input "name"', f"(?:{_POINT}|{_TEXT})"),
    "hold input": ('hold input "name" MS', rf"{_TEXT}\s+{_NUMBER}"),
    "hold": (
        'hold X Y MS, hold "Caption" MS or hold input "name" MS',
        rf"(?:{_POINT}|{_TEXT})\s+{_NUMBER}",
    ),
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
    """One line of a scenario. Each kind of step uses only some of the fields."""

    line: int
    source: str  # the line as it was written
    verb: str  # a key of _FORMS
    numbers: tuple[int, ...] = ()
    words: Words = _NO_WORDS  # a caption, an input, a key, or what to look for
    file: str = ""  # the name of a picture, with forward slashes
    value: bool | int | float | str = False  # to store

    @property
    def only_looks(self) -> bool:
        """Whether the step only checks or saves something, so that it has no effect on the app."""
        return self.verb.startswith(("expect", "shot"))


class Scenario(NamedTuple):
    """A scenario's steps, and the seed and saved data with which the app starts."""

    path: str
    steps: tuple[ScenarioStep, ...]  # without `seed` and `storage`, which say how the app starts
    seed: int | None
    store: Store

    def reference(self, step: ScenarioStep) -> str:
        """Return the path of the screen that a step expects."""
        return beneath(os.path.dirname(self.path), step.file)


def read_scenario(path: str) -> Scenario:
    """Read a scenario file. The error for a bad one lists its first 20 bad lines."""
    text = decode(read_limited(path, path, LARGEST_SCENARIO), path)
    steps: list[ScenarioStep] = []
    errors: list[Diagnostic] = []
    seed = None
    store = {}
    for number, line in enumerate(re.split("\r\n|[\r\n]", text), 1):
        try:
            step = _read_step(number, line.lstrip("\ufeff").strip())
            if step is None:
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
            if len(errors) == _MOST_ERRORS:
                break
    raise_errors(errors)
    return Scenario(path, tuple(steps), seed, store)


def _read_step(line: int, source: str) -> ScenarioStep | None:
    """Read one line. Return None for an empty line or a comment; raise ValueError for a bad one."""
    if re.fullmatch(_COMMENT, source):
        return None
    verb, rest = _split_verb(source)
    usage, pattern = _FORMS[verb]
    found = re.fullmatch(pattern + _COMMENT, rest, re.IGNORECASE)
    if not found:
        raise ValueError(f"cannot read {quote(source)}{_likely_cause(source)}; write {usage}")
    step = ScenarioStep(line, source, verb)
    named = found.groupdict()
    if named.get("text"):
        step = step._replace(words=unquote(named["text"]))
        if not step.words.meant:
            raise ValueError(f"cannot read {quote(source)}; write {usage}")
    if pattern == _FILE:
        name = named["bare"] or _as_path(step.words)
        return ScenarioStep(line, source, verb, file=_file_name(verb, name))
    if verb == "storage":
        return step._replace(value=_stored_value(named["value"]))
    numbers = tuple(int(each) for each in found.groups() if each and each != named.get("text"))
    _check_numbers(verb, numbers)
    return step._replace(numbers=numbers)


def _split_verb(source: str) -> tuple[str, str]:
    """Return the name of a line's step, and the rest of the line."""
    for verb in _FORMS:
        if found := re.match(verb.replace(" ", r"\s+") + r"\b\s*", source, re.IGNORECASE):
            return verb, source[found.end() :]
    words = source.split()
    given = words[0]
    if given.lower() == "expect":
        given = " ".join(words[:2])
    hint = suggestion(given, _FORMS) or f"; the steps are {', '.join(_FORMS)}"
    raise ValueError(f"{quote(given)} is not a step{_likely_cause(given)}{hint}")


def _likely_cause(source: str) -> str:
    """Say why a line cannot be read, if it has a look-alike character or an unpaired quote."""
    if len(source) > _LONGEST_EXPLAINED_LINE:
        return ""
    unquoted = re.sub(f"{QUOTED}|#.*", "", source)
    for each in unquoted:
        if not (each.isascii() or each.isspace()):
            return f": it has {describe_character(each)} outside a pair of straight ASCII quotes"
    if re.search("[\"']", unquoted) or re.search(rf"(?:{QUOTED})[^\s#]", source):
        return ": its quotes do not pair up (put a backslash before a quote within the text)"
    return ""


def _check_numbers(verb: str, numbers: tuple[int, ...]) -> None:
    """Refuse a time that is out of range, or a point that is off the screen."""
    if verb == "wait" and not 0 <= numbers[0] <= LONGEST_WAIT:
        raise ValueError(f"a wait is from 0 to {LONGEST_WAIT:,} ms")
    if verb.startswith("hold") and not _SHORTEST_HOLD <= numbers[-1] <= LONGEST_WAIT:
        raise ValueError(f"a hold is from {_SHORTEST_HOLD} to {LONGEST_WAIT:,} ms")
    if len(numbers) >= 2 and not SCREEN.holds(numbers[0], numbers[1]):
        ranges = f"X is 0 to {SCREEN.width - 1}, and Y is 0 to {SCREEN.height - 1}"
        raise ValueError(f"that point is off the screen; {ranges}")


def _stored_value(value: str) -> bool | int | float | str:
    """Read the VALUE of a `storage` step."""
    if re.fullmatch(QUOTED, value):
        return unquote(value).meant
    if value.isalpha():
        return value.lower() == "true"
    if not math.isfinite(float(value)):
        raise ValueError("that number is too large to store")
    if value.lstrip("+-").isdigit():
        return int(value)
    return float(value)


def _as_path(words: Words) -> str:
    """Read quoted words as a path. In "shots\\title.png" the backslash does not start a tab."""
    if words.is_json and not re.search("[\0-\x1f]", words.meant):
        return words.meant
    return words.typed


def _file_name(verb: str, name: str) -> str:
    """Check the name of a step's picture, and return it with forward slashes."""
    name = name.replace("\\", "/")
    if not name.lower().endswith(".png") or re.search('[\0-\x1f:*?"<>|\ud800-\udfff]|^/', name):
        raise ValueError(f"{quote(name)} is not a relative name that ends in .png")
    if verb == "shot" and ".." in name.split("/"):
        raise ValueError(f"{quote(name)} would be saved outside the folder of --record")
    return name
