"""What a link step reads: files as they are, and the results of conversions."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, BinaryIO, NamedTuple

Facts = dict[str, Any]  # plain JSON data


class Source(NamedTuple):
    """An input file."""

    name: str  # from the project's folder, with forward slashes; the same on every machine
    path: str  # absolute. It need not be in the project's folder.


class Program(Source):
    """An outside program that a conversion runs. It is an input like any other."""

    environment: Mapping[str, str] | None = None  # its variables; None for those of this process


class Conversion:
    """One cached step: `run(sources, options, out)` writes a payload and returns facts about it.

    The result must follow from these fields and the sources' bytes alone, since they are all
    that is signed. `options` is signed by its repr, and may hold no absolute path.

    This is not a NamedTuple, because it is compared and hashed by identity.
    """

    __slots__ = ("libraries", "name", "options", "run", "sources", "verb")

    def __init__(
        self,
        verb: str,  # for the progress line: "Converting"
        name: str,
        run: Callable[[Sequence[Source], Any, BinaryIO], Facts],
        sources: tuple[Source, ...],
        options: object = None,
        libraries: tuple[str, ...] = (),  # modules whose versions shape the result
    ) -> None:
        self.verb = verb
        self.name = name
        self.run = run
        self.sources = sources
        self.options = options
        self.libraries = libraries

    def with_run(self, run: Callable[[Sequence[Source], Any, BinaryIO], Facts]) -> "Conversion":
        """Return the same conversion, done by another function."""
        return Conversion(self.verb, self.name, run, self.sources, self.options, self.libraries)


Item = Source | Conversion  # something whose bytes the link step can read or copy


def sources_of(item: Item) -> Sequence[Source]:
    """Return the files that an item is made from."""
    if isinstance(item, Conversion):
        return item.sources
    return (item,)
