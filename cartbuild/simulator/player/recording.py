"""Saving a recording as a scenario, and checking that `cartbuild test` plays it the same way."""

import json
import os
import re
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

from cartbuild.core.files import beneath, shown
from cartbuild.core.report.diagnostics import Diagnostic, failure, quote
from cartbuild.core.report.sizes import format_size
from cartbuild.core.writing import write_files
from cartbuild.simulator.cartridge import Cartridge
from cartbuild.simulator.simulator import Settings, Simulator
from cartbuild.simulator.testing.discovery import SCENARIO_SUFFIX
from cartbuild.simulator.testing.playing import ScenarioPlayback
from cartbuild.simulator.testing.run import TestRun
from cartbuild.simulator.testing.saving import Saving
from cartbuild.simulator.testing.scenario import (
    LARGEST_SCENARIO,
    Scenario,
    ScenarioStep,
    read_scenario,
)

EXPECT_SCREEN = ScenarioStep(0, "", "expect screen")  # added on the page; it has no file yet
_HEADING = '# Recorded by `cartbuild run`. Add checks, such as: expect text "Score 3"'
_NOT_REPEATABLE = (
    "the app does not do the same thing twice. The usual cause is `pairs` over a table whose keys "
    "are tables or functions, or that has over 256 keys; keep those items in a list, and use "
    "`ipairs`"
)


class Recording(NamedTuple):
    """The steps that were played, and a PNG for each `expect screen` among them."""

    scenario: Scenario
    screens: Sequence[bytes]


def scenario_text(scenario: Scenario, name: str) -> str:
    """Write a scenario as the text of its file. Its pictures are named after `name`."""
    lines = [_HEADING, f"seed {scenario.seed}"]
    for key, value in scenario.store.items():
        lines.append(f"storage {_literal(key)} {_literal(value)}")
    numbers = count(1)
    for step in scenario.steps:
        if step.verb == "expect screen":
            lines.append(f'expect screen "{_picture_name(name, next(numbers))}"')
        else:
            lines.append(step.source)
    return "\n".join(lines) + "\n"


def save_recording(recording: Recording, folder: str, name: str) -> str:
    """Write a recording's scenario and pictures into a folder, and return the scenario's path.

    A name that is taken gets a number, so nothing is overwritten.
    """
    if not re.fullmatch(r"[^\W_][\w-]{0,59}", name):
        raise failure(folder, f"{quote(name)} cannot name a scenario; use letters, digits, - and _")
    free_name, number = name, 1
    while any(map(os.path.lexists, _paths(recording, folder, free_name))):
        number += 1
        free_name = f"{name}{number}"
    paths = _paths(recording, folder, free_name)
    text = scenario_text(recording.scenario, free_name).encode()
    if len(text) > LARGEST_SCENARIO:
        fact = f"would be over a scenario's limit of {format_size(LARGEST_SCENARIO)}"
        raise failure(paths[-1], f"{fact}; restart, and record fewer drags")
    contents = [*recording.screens, text]
    write_files({path: [content] for path, content in zip(paths, contents, strict=True)})
    return paths[-1]


def play_back(
    path: str, recording: Recording, cartridge: Cartridge, settings: Settings
) -> Diagnostic | None:
    """Play a saved recording as `cartbuild test` would. Return its first error, if it has one."""
    scenario = read_scenario(path)
    with Simulator(cartridge, settings._replace(seed=scenario.seed or 0), scenario.store) as device:
        run = TestRun(path, device)
        # The pictures of differences stay in `run`, so their folder is never used.
        ScenarioPlayback(run, scenario, Saving(cartridge.image.path, differences="")).play()
    first = next((each for each in run.diagnostics if each.severity == "error"), None)
    if first is None or first.file != path:  # it passes, or the app itself has failed
        return first
    advice = f"this step comes from {shown(recording.scenario.path)}"
    for saved, recorded in zip(scenario.steps, recording.scenario.steps, strict=False):
        if saved.line == first.line and recorded == EXPECT_SCREEN:
            advice = _NOT_REPEATABLE
    fact = first.message.partition("; ")[0]  # the rest says to use --update, which cannot help
    return first._replace(message=f"{fact}; {advice}")


def _paths(recording: Recording, folder: str, name: str) -> list[str]:
    """List the files to write. The scenario is last, so that it never lacks its pictures."""
    pictures = [_picture_name(name, at + 1) for at in range(len(recording.screens))]
    return [beneath(folder, each) for each in [*pictures, name + SCENARIO_SUFFIX]]


def _picture_name(name: str, number: int) -> str:
    return f"{name}-{number}.png"


def _literal(value: object) -> str:
    """Write a value as JSON. Text is left readable, unless some of it cannot be printed."""
    return json.dumps(value, ensure_ascii=not str(value).isprintable())
