"""Saving a playthrough as a scenario that `cartbuild test` plays the same way."""

import json
import os
import re
from collections.abc import Sequence
from itertools import count

from cartbuild.core.files import beneath
from cartbuild.core.report.diagnostics import failure, quote
from cartbuild.core.report.sizes import format_size
from cartbuild.core.writing import write_files
from cartbuild.simulator.player.playthrough import EXPECT_SCREEN
from cartbuild.simulator.testing.discovery import SCENARIO_SUFFIX
from cartbuild.simulator.testing.scenario import LARGEST_SCENARIO, Scenario

_HEADING = '# Recorded by `cartbuild run`. Add checks, such as: expect text "Score 3"'


def scenario_text(recording: Scenario, name: str) -> str:
    lines = [_HEADING, f"seed {recording.seed}"]
    lines += [f"storage {_literal(key)} {_literal(v)}" for key, v in recording.store.items()]
    pictures = (f'expect screen "{_picture_name(name, number)}"' for number in count(1))
    lines += [next(pictures) if step == EXPECT_SCREEN else step.source for step in recording.steps]
    return "\n".join(lines) + "\n"


def save_recording(recording: Scenario, screens: Sequence[bytes], folder: str, name: str) -> str:
    """Gives the scenario's path. A name that is taken gets a number, so nothing is replaced."""
    if not re.fullmatch(r"[^\W_][\w-]{0,59}", name):
        raise failure(folder, f"{quote(name)} cannot name a scenario; use letters, digits, - and _")
    for number in count(1):
        free = name if number == 1 else f"{name}{number}"
        path, text = (
            beneath(folder, free + SCENARIO_SUFFIX),
            scenario_text(recording, free).encode(),
        )
        files = {beneath(folder, _picture_name(free, n)): [png] for n, png in enumerate(screens, 1)}
        files[path] = [text]  # last, so that a scenario never lacks its pictures
        if not any(map(os.path.lexists, files)):
            break
    if len(text) > LARGEST_SCENARIO:
        fact = f"would be over a scenario's limit of {format_size(LARGEST_SCENARIO)}"
        raise failure(path, f"{fact}; restart, and record fewer drags")
    write_files(files)
    return path


def _picture_name(name: str, number: int) -> str:
    return f"{name}-{number}.png"


def _literal(value: object) -> str:
    """As JSON, with text left readable unless some of it cannot be printed."""
    return json.dumps(value, ensure_ascii=not str(value).isprintable())
