"""Printing users' text on a console of any encoding."""

import re
from typing import TextIO

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str, stream: TextIO) -> str:
    """Escape what the stream cannot encode, and what a terminal would obey."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    text = _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)
    return text.encode(encoding, "backslashreplace").decode(encoding)


def say(text: str, stream: TextIO) -> None:
    # One write, so that lines from parallel jobs do not mix.
    stream.write(printable(text, stream) + "\n")
    stream.flush()
