"""What planning hands to the link step."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cartbuild.core.items import Conversion, Item, Source
from cartbuild.xhgc.device.profile import Profile
from cartbuild.xhgc.read.pack import Chunk, Pack


class PackedFile(NamedTuple):
    path: str
    source: Source
    chunk: Chunk
    in_data: bool  # if not, it is a script that is only there to be linked into ENTRY
    stored: Item
    compiled: Conversion | None


class CartPlan(NamedTuple):
    name: str  # of pack.json, for messages
    pack: Pack
    project: Mapping[str, object]  # what the lock records of the .cart file
    profile: Profile
    max_size: int | None
    strip_sources: bool
    icon: Conversion
    manifest: Conversion
    files: Sequence[PackedFile]
    entry: str  # the pack path of the file to start
