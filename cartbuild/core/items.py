"""What a link step reads: files as they are, and the results of conversions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, BinaryIO, NamedTuple

Facts = dict[str, Any]  # plain JSON data


class Source(NamedTuple):
    name: str  # from the project's folder, with forward slashes; the same on every machine
    path: str  # absolute


@dataclass(frozen=True, eq=False)
class Conversion:
    """One cached step: `run(sources, options, out)` writes a payload and returns facts about it.

    The result must follow from these fields and the sources' bytes alone, since they are all
    that is signed. `options` is signed by its repr, and may hold no absolute path.
    """

    verb: str  # for the progress line: "Converting"
    name: str
    run: Callable[[Sequence[Source], Any, BinaryIO], Facts]
    sources: tuple[Source, ...]
    options: object = None
    libraries: tuple[str, ...] = ()  # modules whose versions shape the result


Item = Source | Conversion  # something whose bytes the link step can read or copy
