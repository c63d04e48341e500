"""What the page shows. The player writes it, and each open page asks for what it has not seen."""

import json
import struct
import threading
from collections import deque
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import NamedTuple

from PIL import Image, ImageChops

_KEPT_LINES = 1000
_LONGEST_LINE = 2000  # `print` has no limit of its own
_Box = tuple[int, int, int, int]


class Seen(NamedTuple):
    """How many of each a page has had."""

    status: int = 0
    lines: int = 0
    frames: int = 0


class Feed:
    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._latest = Seen()
        self._status: Mapping[str, object] = {}
        self._lines: deque[tuple[str, str]] = deque(maxlen=_KEPT_LINES)
        self._picture: Image.Image | None = None
        self._redrawn: _Box | None = None  # where it differs from the frame before
        self.wants_frame = True  # false until a page has taken the last, so none is drawn in vain

    def show_status(self, status: Mapping[str, object]) -> None:
        with self._changed:
            if status != self._status:
                self._status = status
                self._announce(self._latest._replace(status=self._latest.status + 1))

    def show_lines(self, lines: Iterable[tuple[str, str]]) -> None:
        """Each is a level and a text."""
        if added := [(level, text[:_LONGEST_LINE]) for level, text in lines]:
            with self._changed:
                self._lines += added
                self._announce(self._latest._replace(lines=self._latest.lines + len(added)))

    def show_frame(self, picture: Image.Image) -> None:
        box = ImageChops.difference(self._picture, picture).getbbox() if self._picture else None
        if box or not self._picture:
            with self._changed:
                self._picture, self._redrawn, self.wants_frame = picture, box, False
                self._announce(self._latest._replace(frames=self._latest.frames + 1))

    def update(self, seen: Seen, seconds: float) -> bytes:
        """Wait for news. It is the size of a JSON object, that object, and RGBA pixels.

        The pixels are raw, as compressing a full screen can take longer than a frame lasts.
        """
        with self._changed:
            self._changed.wait_for(lambda: self._latest != seen, seconds)
            latest, picture, box = self._latest, self._picture, self._redrawn
            old_lines = max(0, len(self._lines) - (latest.lines - seen.lines))
            news = {"seen": latest._asdict(), "lines": list(islice(self._lines, old_lines, None))}
            status = self._status if latest.status != seen.status else None
            self.wants_frame = True
        pixels = b""
        if picture and latest.frames != seen.frames:
            if box is None or latest.frames != seen.frames + 1:
                box = (0, 0, *picture.size)
            pixels = picture.crop(box).convert("RGBA").tobytes()
        head = json.dumps({**news, "status": status, "box": box if pixels else None}).encode()
        return struct.pack("<I", len(head)) + head + pixels

    def _announce(self, latest: Seen) -> None:
        self._latest = latest
        self._changed.notify_all()
