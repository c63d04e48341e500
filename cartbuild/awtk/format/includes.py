"""The includes of a UI file: what each names, and how much they would expand to."""

import posixpath
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cartbuild.awtk.markup import INCLUDE, MAX_DEPTH, MAX_XML_SIZE, Element
from cartbuild.core.report.diagnostics import failure
from cartbuild.core.report.sizes import MIB

_MAX_WIDGETS = 200_000
Files = Mapping[str, Sequence[Element]]  # each file's root elements, by its name


class _Size(NamedTuple):
    widgets: int = 0
    characters: int = 0
    levels: int = 0


def included_name(including: str, filename: str) -> str:
    path = posixpath.join(posixpath.dirname(including), filename.replace("\\", "/"))
    return unicodedata.normalize("NFC", posixpath.normpath(path))


def included_by(element: Element, file: str) -> str:
    return included_name(file, element.require("filename", file))


def check_includes(root: str, files: Files) -> None:
    """Each file is measured once, since a few small ones can expand to billions of widgets."""
    sizes: dict[str, _Size] = {}
    limits = f"{MAX_DEPTH} levels, {_MAX_WIDGETS:,} widgets or {MAX_XML_SIZE // MIB} MiB"
    too_large = failure(root, f"expands to more than {limits}; split it")

    def measure(elements: Sequence[Element], chain: list[str], depth: int) -> _Size:
        if elements and depth > MAX_DEPTH:
            raise too_large
        total = _Size()
        for element in elements:
            if element.tag != INCLUDE:
                inner = measure(element.nested(), chain, depth + 1)
            elif (name := _found(element, chain, files)) in sizes:
                inner = sizes[name]
            else:
                inner = sizes[name] = measure(files[name], [*chain, name], depth + 1)
            own = sum(len(key) + len(value) for key, value in element.properties(chain[-1]))
            total = _Size(
                total.widgets + inner.widgets + 1,
                total.characters + inner.characters + own,
                max(total.levels, inner.levels + 1),
            )
        return total

    widgets, characters, levels = measure(files[root], [root], 0)
    if widgets > _MAX_WIDGETS or characters > MAX_XML_SIZE or levels > MAX_DEPTH + 1:
        raise too_large


def _found(element: Element, chain: list[str], files: Files) -> str:
    """`chain` leads from the root file to the one that holds this include."""
    file = chain[-1]
    name = included_by(element, file)
    if name in chain:
        cycle = " -> ".join([*chain[chain.index(name) :], name])
        raise failure(file, f"includes go round in a circle ({cycle}); remove one", element.line)
    if name not in files:
        fix = "the path is relative to the including file"
        raise failure(file, f'the included "{name}" does not exist; {fix}', element.line)
    return name
