"""Remember which carts were deployed to cards, and where cards were mounted.

If these records are lost, the next deploy is a whole copy instead of a patch.
"""

import os
from contextlib import suppress
from typing import NamedTuple

from cartbuild.core.files import remove_if_present
from cartbuild.core.state.receipt import state_of
from cartbuild.core.state.stamps import FileStamp, is_precise
from cartbuild.core.state.trailer import read_trailer, write_trailer
from cartbuild.xhgc.card.patch import Layout

_CARDS_REMEMBERED = 8


class Record(NamedTuple):
    """What is known about a cart that was deployed to a card."""

    layout: Layout
    is_certain: bool  # whether any later write to the card's file would have changed its stamp


def records_path(image: str) -> str:
    """Return the path of the file that holds the records for a built cart."""
    return f"{state_of(image)}.card"


class Records:
    """The records for one built cart. A cart on a card is looked up by its file's stamp."""

    def __init__(self, image: str) -> None:
        self._path = records_path(image)
        stored = read_trailer(self._path) or {}
        self.mount_points: list[str] = stored.get("mount_points", [])
        self._carts: dict[str, Record] = {}
        with suppress(TypeError):  # the records of a later release, which have more fields
            for text, layout, *is_certain in stored.get("carts", ()):
                # An earlier release stored only the certain ones, and so had no third item.
                self._carts[text] = Record(Layout.from_json(layout), all(is_certain))

    def find(self, stamp: FileStamp) -> Record | None:
        """Return the record of the file with this stamp, if there is one."""
        return self._carts.get(_lookup_text(stamp))

    def add(self, stamp: FileStamp, record: Record) -> bool:
        """Record a cart that is now on a card. Return False if the record could not be saved."""
        self._carts[_lookup_text(stamp)] = record
        return self._save()

    def forget(self, stamp: FileStamp) -> None:
        """Remove the record of the file with this stamp, if there is one."""
        if self._carts.pop(_lookup_text(stamp), None):
            self._save()

    def add_mount_point(self, path: str) -> None:
        """Remember that a card was found mounted at this folder."""
        if path not in self.mount_points:
            self.mount_points.append(path)
            self._save()

    def _save(self) -> bool:
        carts = [(text, *record) for text, record in self._carts.items()][-_CARDS_REMEMBERED:]
        with suppress(OSError):
            os.makedirs(os.path.dirname(self._path), exist_ok=True)
            write_trailer(self._path, {"mount_points": self.mount_points, "carts": carts})
            return True
        with suppress(OSError):  # having no records is safe, but outdated ones are not
            remove_if_present(self._path)
        return False


def _lookup_text(stamp: FileStamp) -> str:
    """Return, as text, the parts of a stamp that stay the same when a card is mounted again."""
    size, mtime, ctime = stamp[:3]
    if is_precise(stamp):
        return str([size, mtime, ctime])
    return str([size, mtime])
