"""What planning hands to the link step."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from cartbuild.core.items import Conversion, Item, Source
from cartbuild.core.report.diagnostics import Diagnostic
from cartbuild.xhgc.convert.modules import GeneratedModule
from cartbuild.xhgc.device.profile import Profile
from cartbuild.xhgc.read.pack import Chunk, Pack


class PackedFile(NamedTuple):
    path: str
    source: Source
    chunk: Chunk
    in_data: bool  # if not, it is a script that is only there to be linked into ENTRY
    stored: Item
    compiled: Conversion | None


class Sheet(NamedTuple):
    name: str  # which starts those of its frames; empty for a font
    conversion: Conversion
    chunk: Chunk


class Atlas(NamedTuple):
    """A font is one too."""

    name: str
    module: GeneratedModule
    sheets: Sequence[Sheet]
    is_font: bool


class Generated(NamedTuple):
    """What cartbuild makes of files that are not packed as they are."""

    atlases: Sequence[Atlas] = ()
    modules: Sequence[GeneratedModule] = ()  # those of the atlases too, and our libraries
    maps: Mapping[str, Conversion] = MappingProxyType({})  # their pictures, by pack path
    tile_sets: Collection[str] = ()  # pack paths of what a glob took that only serves the maps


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
    generated: Generated
    entry: str  # the pack path of the file to start

    @property
    def silenced(self) -> dict[str, Sequence[str]]:
        """The warnings that their chunks silence, by the name of each file."""
        named = [(file.source.name, file.chunk) for file in self.files]
        named += [
            (m.origin, m.chunk) for m in self.generated.modules if m.chunk and m.origin != self.name
        ]
        return {name: chunk.silence for name, chunk in named if chunk.silence}

    def unsilenced(self, diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
        """Without those that a chunk silences, of its own keys or of its files."""
        by_key = {f"{chunk.key}/": chunk.silence for chunk in self.pack.chunks if chunk.silence}
        by_file = self.silenced if by_key else {}
        return [
            each
            for each in diagnostics
            if each.name not in by_file.get(each.file, ())
            and not any(
                f"{each.key}/".startswith(key) and each.name in by_key[key] for key in by_key
            )
        ]
