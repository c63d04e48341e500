"""The touches of one run, as a scenario that `cartbuild test` plays the same way."""

from collections.abc import Sequence
from typing import NamedTuple

Point = tuple[int, int]


class RecordedTouch(NamedTuple):
    ms: int
    point: Point | None  # None when the finger is lifted


def scenario_text(
    touches: Sequence[RecordedTouch], end_ms: int, seed: int, had_storage: bool
) -> str:
    """`tap` has fixed pauses, so presses and releases are written with the real ones."""
    lines = ['# Recorded by `cartbuild run`. Add checks, such as: expect text "Score 3"']
    if seed:
        lines.append(f"# Play it with --seed {seed}.")
    if had_storage:
        lines.append("# The app began with saved values, but a test begins with none.")
    now = 0
    for ms, point in touches:
        lines += [f"wait {ms - now}"] if ms > now else []
        lines.append(f"press {point[0]} {point[1]}" if point else "release")
        now = ms
    lines += [f"wait {end_ms - now}"] if end_ms > now else []
    return "\n".join(lines) + "\n"
