"""The records that planning hands to the link step."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from cartbuild.core.items import Conversion, Item, Source
from cartbuild.core.report.diagnostics import Diagnostic
from cartbuild.xhgc.convert.modules import GeneratedModule
from cartbuild.xhgc.device.profile import Profile
from cartbuild.xhgc.read.pack import Chunk, Pack


class PackedFile(NamedTuple):
    """One file of the cart, with the conversions that it needs."""

    path: str  # its pack path: its name in the cart
    source: Source
    chunk: Chunk
    in_data: bool  # if not, it is a script that is only there to be linked into ENTRY
    stored: Item  # its content in DATA
    compiled: Conversion | None  # its bytecode, if it is a script


class Sheet(NamedTuple):
    """One picture or font file, as a source of frames for an atlas."""

    name: str  # the start of its frames' names; empty for a font
    conversion: Conversion
    chunk: Chunk


class Atlas(NamedTuple):
    """A set of named frames, and the Lua module that shows them. A font is an atlas of glyphs."""

    name: str
    module: GeneratedModule
    sheets: Sequence[Sheet]
    is_font: bool


class Generated(NamedTuple):
    """The atlases, modules and maps that cartbuild generates from a project's files."""

    atlases: Sequence[Atlas] = ()
    modules: Sequence[GeneratedModule] = ()  # those of the atlases too, and our libraries
    maps: Mapping[str, Conversion] = MappingProxyType({})  # their pictures, by pack path
    tile_sets: Collection[str] = ()  # pack paths of matched files that only the maps need


class CartPlan(NamedTuple):
    """Everything that the link step needs to know about a cart."""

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
        """The names of the warnings that are silenced for each file, by the file's name."""
        named = [(file.source.name, file.chunk) for file in self.files]
        for module in self.generated.modules:
            # An atlas's origin is pack.json, whose other warnings must stay.
            if module.chunk and module.origin != self.name:
                named.append((module.origin, module.chunk))
        return {name: chunk.silence for name, chunk in named if chunk.silence}

    def unsilenced(self, diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
        """Drop the diagnostics that a chunk silences, about its files or about its own keys."""
        silencing = [chunk for chunk in self.pack.chunks if chunk.silence]
        if not silencing:
            return list(diagnostics)
        by_file = self.silenced
        kept = []
        for diagnostic in diagnostics:
            names = list(by_file.get(diagnostic.file, ()))
            for chunk in silencing:
                if f"{diagnostic.key}/".startswith(f"{chunk.key}/"):
                    names += chunk.silence
            if diagnostic.name not in names:
                kept.append(diagnostic)
        return kept
