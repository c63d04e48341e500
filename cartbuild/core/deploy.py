"""Copying an image to a mounted card."""

import os
from contextlib import suppress
from itertools import zip_longest

from cartbuild.core.diagnostics import failure
from cartbuild.core.files import read_chunks, remove_if_present, replace_file, temporary_beside


def deploy(image: str, destination: str) -> bool:
    """Copy unless it is there already, and say whether it was copied.

    Once this returns the bytes are on the card, and at no time does it hold half an image.
    """
    card = os.path.dirname(destination)
    if not os.path.isdir(card):
        fact = "is not a folder" if os.path.exists(card) else "is not there"
        raise failure(card, f"{fact}, so the cart was built but not copied; mount the card")
    if os.path.isfile(destination) and _same_content(image, destination):
        with suppress(OSError):  # left by a copy that was cut short
            remove_if_present(temporary_beside(destination))
        return False
    replace_file(destination, read_chunks(image), sync=True)
    with suppress(OSError):  # the rename too; Windows cannot open a folder, and need not
        folder = os.open(card, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
    return True


def _same_content(one: str, other: str) -> bool:
    pairs = zip_longest(read_chunks(one), read_chunks(other))
    return os.path.getsize(one) == os.path.getsize(other) and all(a == b for a, b in pairs)
