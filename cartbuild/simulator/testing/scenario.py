"""Reading a scenario: one step on each line."""

import json
import os
import re
from typing import NamedTuple

from cartbuild.core.files import read_limited, shown
from cartbuild.core.read.text import decode
from cartbuild.core.report.diagnostics import Diagnostic, error, quote, raise_errors, suggestion
from cartbuild.core.report.sizes import MIB

SUFFIX = ".scenario"
_LONGEST_WAIT = 3_600_000
_QUOTED = r'"(?:[^"\\]|\\.)*"|“[^”]*”|\'[^\']*\''
_FORMS = {
    "wait": "wait MS",
    "press": "press X Y",
    "release": "release",
    "tap": 'tap X Y, or tap "Caption"',
    "shot": "shot NAME.png",
    "expect text": 'expect text "Words"',
    "expect no text": 'expect no text "Words"',
    "expect log": 'expect log "Words"',
    "expect screen": "expect screen NAME.png",
}


class ScenarioStep(NamedTuple):
    line: int
    verb: str  # a key of _FORMS
    numbers: tuple[int, ...] = ()
    text: str = ""  # a caption, words to look for, or a file's name


class Scenario(NamedTuple):
    name: str
    path: str
    steps: tuple[ScenarioStep, ...]

    def reference(self, step: ScenarioStep) -> str:
        """The path of the screen that a step expects."""
        return os.path.normpath(os.path.join(os.path.dirname(self.path), step.text))

    def lacks(self, step: ScenarioStep) -> Diagnostic:
        """For when that screen is not there."""
        fix = f"`cartbuild test` makes it if given `--record {shown(os.path.dirname(self.path))}`"
        return error(self.name, f"{quote(step.text)} does not exist; {fix}", step.line)


def read_scenario(path: str, name: str) -> Scenario:
    text = decode(read_limited(path, name, 4 * MIB), name)
    steps: list[ScenarioStep] = []
    errors: list[Diagnostic] = []
    for number, line in enumerate(re.split("\r\n|[\r\n]", text), 1):
        try:
            if words := _split(line):
                steps.append(_step(number, words))
        except ValueError as problem:
            errors.append(error(name, str(problem), number))
    raise_errors(errors[:20])
    return Scenario(name, path, tuple(steps))


def _split(line: str) -> list[str]:
    words = re.findall(rf"{_QUOTED}|#.*|\S+", line)
    return [word for word in words if not word.startswith("#")]


def _step(line: int, words: list[str]) -> ScenarioStep:
    lowered = [word.lower() for word in words]
    verb = next((each for each in _FORMS if each.split() == lowered[: each.count(" ") + 1]), None)
    if verb is None:
        given = " ".join(words[: 1 + (lowered[0] == "expect")])
        hint = suggestion(given, _FORMS) or f"; the steps are {', '.join(_FORMS)}"
        raise ValueError(f"{quote(given)} is not a step{hint}")
    rest = words[verb.count(" ") + 1 :]
    is_numeric = all(re.fullmatch("-?[0-9]{1,9}", word) for word in rest)
    count = {"wait": 1, "press": 2, "release": 0, "tap": 2}.get(verb)
    if is_numeric and len(rest) == count:
        return ScenarioStep(line, verb, _checked(verb, tuple(map(int, rest))))
    if len(rest) == 1 and verb in ("shot", "expect screen"):
        return ScenarioStep(line, verb, text=_file_name(verb, _unquoted(rest[0]) or rest[0]))
    takes_text = verb not in ("wait", "press", "release")
    if takes_text and len(rest) == 1 and (text := _unquoted(rest[0])):
        return ScenarioStep(line, verb, text=text)
    raise ValueError(f"cannot read {quote(' '.join(words))}; write {_FORMS[verb]}")


def _checked(verb: str, numbers: tuple[int, ...]) -> tuple[int, ...]:
    if verb == "wait" and not 0 <= numbers[0] <= _LONGEST_WAIT:
        raise ValueError(f"a wait is from 0 to {_LONGEST_WAIT:,} ms")
    if len(numbers) == 2 and not (0 <= numbers[0] < 800 and 0 <= numbers[1] < 480):
        raise ValueError("that point is off the screen; X is 0 to 799, and Y is 0 to 479")
    return numbers


def _unquoted(word: str) -> str | None:
    if not re.fullmatch(_QUOTED, word):
        return None
    try:
        return str(json.loads(word, strict=False))
    except ValueError:  # other quotes, or a backslash that escapes nothing
        return word[1:-1]


def _file_name(verb: str, name: str) -> str:
    name = name.replace("\\", "/")
    if not name.lower().endswith(".png") or re.search('[\0-\x1f:*?"<>|\ud800-\udfff]|^/', name):
        raise ValueError(f"{quote(name)} is not a relative name that ends in .png")
    if verb == "shot" and ".." in name.split("/"):
        raise ValueError(f"{quote(name)} would be saved outside the folder of --record")
    return name
