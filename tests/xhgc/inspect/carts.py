"""Projects that are built in this process, and ways to damage their carts."""

import struct
import zlib

from cartbuild.xhgc.format.index import encode_index
from tests.device import INDEX
from tests.support import Project, run_here


class QuickProject(Project):
    """Runs each command in this process. Its folder must be the current one."""

    def cartbuild(self, *arguments, status=0):
        self.save()
        return run_here(*arguments, status=status)

    def messages(self, cart, *options, status=0):
        """What `verify` says of a copy of these bytes, which has no lock."""
        result = self.cartbuild(
            "verify", self.write("copy.bin", cart), "--json", *options, status=status
        )
        return [each["message"] for each in result.json["diagnostics"]]


def quick_project(tmp_path, monkeypatch):
    project = QuickProject(tmp_path / "project")
    monkeypatch.chdir(project.root)
    return project


def resealed(image):
    """The image with the right CRC for its header."""
    crc = zlib.crc32(image[:0xFFC] + bytes(4))
    return bytes(image[:0xFFC]) + struct.pack("<I", crc) + bytes(image[0x1000:])


def with_slot(image, number, *slot):
    image = bytearray(image)
    struct.pack_into("<QII", image, 0xF00 + 16 * number, *slot)
    return resealed(image)


def with_index(cart, entries):
    index = encode_index(entries)
    return with_slot(cart.image + index, INDEX, len(cart.image), len(index), 0)
