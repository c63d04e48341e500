"""The status, log and screen that the page shows.

The player writes them, and each open page asks for what it has not seen yet.
"""

import json
import math
import struct
import threading
import time
from collections import deque
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import NamedTuple

from PIL import Image, ImageChops

_KEPT_LINES = 1000
_LONGEST_LINE = 2000  # `print` has no limit of its own
_LONGEST_GAP_SECONDS = 1  # between one answer to an open page and its next request
_Box = tuple[int, int, int, int]


class Seen(NamedTuple):
    """How many changes of status, log lines and frames a page has received."""

    status: int = 0
    lines: int = 0
    frames: int = 0


class Feed:
    """The latest of everything that the page shows. Any thread may use it."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._latest = Seen()
        self._status: Mapping[str, object] = {}
        self._lines: deque[tuple[str, str]] = deque(maxlen=_KEPT_LINES)
        self._picture: Image.Image | None = None
        self._redrawn: _Box | None = None  # where it differs from the frame before
        self._waiting_pages = 0
        self._answered_at = -math.inf
        self.wants_frame = True  # false until a page has taken the last, so none is drawn in vain

    @property
    def is_watched(self) -> bool:
        """Whether a page is on show. One that is closed or hidden stops asking for updates."""
        with self._changed:
            gap = time.monotonic() - self._answered_at
            return self._waiting_pages > 0 or gap < _LONGEST_GAP_SECONDS

    def show_status(self, status: Mapping[str, object]) -> None:
        """Replace the status, which is everything on the page except the screen and the log."""
        with self._changed:
            if status != self._status:
                self._status = status
                self._announce(self._latest._replace(status=self._latest.status + 1))

    def show_lines(self, lines: Iterable[tuple[str, str]]) -> None:
        """Add lines to the log. Each is a level and a text."""
        added = [(level, text[:_LONGEST_LINE]) for level, text in lines]
        with self._changed:
            if added:
                self._lines += added
                self._announce(self._latest._replace(lines=self._latest.lines + len(added)))

    def show_frame(self, picture: Image.Image) -> None:
        """Replace the picture of the screen, if any pixel of it has changed."""
        box = None
        if self._picture:
            box = ImageChops.difference(self._picture, picture).getbbox()
            if not box:
                return
        with self._changed:
            self._picture, self._redrawn, self.wants_frame = picture, box, False
            self._announce(self._latest._replace(frames=self._latest.frames + 1))

    def update(self, seen: Seen, seconds: float) -> bytes:
        """Wait up to `seconds` for something that a page has not seen, and return it.

        The result is the size of a JSON object, that object, and RGBA pixels. The pixels are raw,
        because compressing a full screen can take longer than a frame lasts.
        """
        news: dict[str, object] = {"status": None, "box": None}
        with self._changed:
            self._waiting_pages += 1
            self._changed.wait_for(lambda: self._latest != seen, seconds)
            self._waiting_pages -= 1
            self._answered_at = time.monotonic()
            self.wants_frame = True
            latest, picture, box = self._latest, self._picture, self._redrawn
            old_lines = max(0, len(self._lines) - (latest.lines - seen.lines))
            lines = list(islice(self._lines, old_lines, None))
            news |= {"seen": latest._asdict(), "lines": lines}
            if latest.status != seen.status:
                news["status"] = self._status
        pixels = b""
        if picture and latest.frames != seen.frames:
            if box is None or latest.frames != seen.frames + 1:
                box = (0, 0, *picture.size)
            news["box"] = box
            pixels = picture.crop(box).convert("RGBA").tobytes()
        head = json.dumps(news).encode()
        return struct.pack("<I", len(head)) + head + pixels

    def _announce(self, latest: Seen) -> None:
        self._latest = latest
        self._changed.notify_all()
