"""The description of a cart that the checks work on. Both `build` and `verify` make one."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from cartbuild.xhgc.format.index import BGRA8888, IMAGE, IndexEntry
from cartbuild.xhgc.lua.loader import candidates
from cartbuild.xhgc.lua.references import ANY, Reference


class Asset(NamedTuple):
    """One file of a cart, with what the checks need to know about it."""

    entry: IndexEntry
    origin: str  # the file that a message about it should name
    chunk: str | None = None  # its chunk's key in pack.json, where that is known
    lz4: bool = False  # it is compressed
    ximg: bool = False  # its pixels come after an XIMG head
    references: Sequence[Reference] = ()  # for a script, the names and paths that it uses
    code: bytes = b""  # the start of its bytecode, if it was given to us already compiled
    raw_size: int = 0  # before lz4
    silenced: Sequence[str] = ()  # the warnings that its chunk silences

    @property
    def is_shown(self) -> bool:
        """Whether it is a picture in the one format that the device can show."""
        return (self.entry.type, self.entry.format) == (IMAGE, BGRA8888)

    @property
    def pixel_bytes(self) -> int:
        """The size of its pixels, or 0 if the device cannot show it."""
        if not self.is_shown:
            return 0
        return 4 * self.entry.width * self.entry.height


class CartFacts(NamedTuple):
    """A whole cart, with what the checks need to know about it."""

    name: str  # the file that a message about the whole cart names: pack.json, or the cart
    entry: str  # the entry script's path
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
        """Yield each reference of these kinds, with the script that has it."""
        for script in self.sources:
            for reference in script.references:
                if reference.kind in kinds:
                    yield script, reference

    def loaded_scripts(self) -> set[str]:
        """Return the paths of the entry and of each module that it may require, even indirectly.

        If that cannot be known, return the paths of all files.
        """
        files = {each.entry.path: each for each in self.sources}
        found = {self.entry}
        waiting = [self.entry]
        while waiting:
            script = files.get(waiting.pop())
            if script is None or script.code:  # its source is not known
                return set(files)
            names = [each.literal for each in script.references if each.kind == "require"]
            if ANY in names:
                return set(files)
            for name in names:
                path = next((each for each in candidates(name, self.entry) if each in files), None)
                if path and path not in found:
                    found.add(path)
                    waiting.append(path)
        return found
