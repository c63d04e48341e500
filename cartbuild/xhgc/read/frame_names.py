"""What the readers of sprite sheets share: the rules for names and animations."""

import re

from cartbuild.core.read.fields import Field
from cartbuild.core.report.diagnostics import failure

_MOST_STEPS = 100_000  # in the animations of one sheet; their index alone would fill half the heap
_UNUSABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


def name_fault(name: str) -> str | None:
    """Return why a frame or an animation cannot have this name, or None if it can."""
    found = _UNUSABLE.search(name)
    if not found:
        return None
    return f"has the character U+{ord(found[0]):04X} in its name, which cannot be printed"


def check_steps(field: Field, count: int) -> None:
    """Refuse animations that play too many frames, before memory is spent on them."""
    if count > _MOST_STEPS:
        fact = f"together they play over {_MOST_STEPS:,} frames, which is the limit"
        raise failure(field.file, f"{fact}; remove some, or split the sheet", key=field.key)
