"""A cart as the device checks see it, whether it is being linked or was read from a file."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from cartbuild.xhgc.format.index import BGRA8888, IMAGE, IndexEntry
from cartbuild.xhgc.lua.loader import candidates
from cartbuild.xhgc.lua.references import ANY, Reference


class Asset(NamedTuple):
    entry: IndexEntry
    origin: str  # the file that a message about it should name
    chunk: str | None = None  # its chunk's key in pack.json, where that is known
    lz4: bool = False
    ximg: bool = False
    references: Sequence[Reference] = ()
    code: bytes = b""  # the start of its bytecode, if that came ready-made
    raw_size: int = 0  # before lz4
    silenced: Sequence[str] = ()  # the warnings that its chunk silences

    @property
    def is_shown(self) -> bool:
        return (self.entry.type, self.entry.format) == (IMAGE, BGRA8888)

    @property
    def pixel_bytes(self) -> int:
        return 4 * self.entry.width * self.entry.height if self.is_shown else 0

    @property
    def its_chunk(self) -> str:
        return self.chunk or "its chunk"


class CartFacts(NamedTuple):
    name: str  # pack.json, or the cart
    entry: str
    code: bytes  # what the device would run
    code_size: int
    has_header_crc: bool
    assets: Sequence[Asset]  # the files in DATA
    cart_id: int | None = None
    stripped: Sequence[Asset] = ()  # scripts that are linked into ENTRY and left out of DATA
    linked: Collection[str] = ()  # the paths of all modules in ENTRY, generated ones too
    generated: Collection[str] = ()  # the paths of modules that are linked once `require` is used

    @property
    def sources(self) -> list[Asset]:
        """Every file that went into the cart, whether DATA holds it or not."""
        return [*self.assets, *self.stripped]

    def references(self, *kinds: str) -> Iterator[tuple[Asset, Reference]]:
        for script in self.sources:
            yield from ((script, each) for each in script.references if each.kind in kinds)

    def loaded_scripts(self) -> set[str]:
        """The paths of the entry and of each module that it may come to require."""
        files = {each.entry.path: each for each in self.sources}
        found, waiting = {self.entry}, [self.entry]
        while waiting:
            script = files.get(waiting.pop())
            names = [n for kind, n, _ in script.references if kind == "require"] if script else []
            if script is None or script.code or ANY in names:
                return set(files)
            for name in names:
                path = next((each for each in candidates(name, self.entry) if each in files), None)
                if path and path not in found:
                    found.add(path)
                    waiting.append(path)
        return found
