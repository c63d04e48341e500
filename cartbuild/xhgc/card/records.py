"""The carts that were left on cards, and where cards were mounted. Losing this costs one copy."""

import os
from contextlib import suppress
from typing import NamedTuple

from cartbuild.core.files import remove_if_present
from cartbuild.core.state.receipt import state_of
from cartbuild.core.state.stamps import is_precise
from cartbuild.core.state.trailer import read_trailer, write_trailer
from cartbuild.xhgc.card.patch import Layout

_CARDS_REMEMBERED = 8


class Record(NamedTuple):
    layout: Layout
    is_certain: bool  # whether any later write to the card's file would have changed its stat key


def records_path(image: str) -> str:
    return f"{state_of(image)}.card"


class Records:
    """Those of one built image. A cart on a card is looked up by its file's stat key."""

    def __init__(self, image: str) -> None:
        self._path = records_path(image)
        stored = read_trailer(self._path) or {}
        self.mount_points: list[str] = stored.get("mount_points", [])
        self._carts: dict[str, Record] = {}
        with suppress(TypeError):  # a later release's records
            for mark, layout, *is_certain in stored.get("carts", ()):
                # An earlier release stored only the certain ones, and so had no third item.
                self._carts[mark] = Record(Layout.from_json(layout), all(is_certain))

    def find(self, key: list[int]) -> Record | None:
        return self._carts.get(_mark(key))

    def add(self, key: list[int], record: Record) -> bool:
        """False if it could not be stored."""
        self._carts[_mark(key)] = record
        return self._save()

    def forget(self, key: list[int]) -> None:
        if self._carts.pop(_mark(key), None):
            self._save()

    def add_mount_point(self, path: str) -> None:
        if path not in self.mount_points:
            self.mount_points.append(path)
            self._save()

    def _save(self) -> bool:
        carts = [(mark, *record) for mark, record in self._carts.items()][-_CARDS_REMEMBERED:]
        with suppress(OSError):
            os.makedirs(os.path.dirname(self._path), exist_ok=True)
            write_trailer(self._path, {"mount_points": self.mount_points, "carts": carts})
            return True
        with suppress(OSError):  # the card is right with no records, but not with outdated ones
            remove_if_present(self._path)
        return False


def _mark(key: list[int]) -> str:
    """The part of a stat key that outlasts an unmount: size, mtime, and a ctime that is real."""
    return str(key[:3] if is_precise(key) else key[:2])
