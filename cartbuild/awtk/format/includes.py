"""Resolves the `<?include filename="..."?>` tags of UI files, and checks them before expansion."""

import posixpath
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cartbuild.awtk.markup import INCLUDE, MAX_DEPTH, MAX_XML_SIZE, Element
from cartbuild.core.report.diagnostics import CartbuildError, failure
from cartbuild.core.report.sizes import MIB

_MAX_WIDGETS = 200_000
Files = Mapping[str, Sequence[Element]]  # each file's root elements, by the file's name


class _Size(NamedTuple):
    """How large some elements are once their includes are expanded."""

    widgets: int = 0
    characters: int = 0
    levels: int = 0


def included_name(including: str, filename: str) -> str:
    """Return the project's name for the file that `filename` means in the file `including`."""
    path = posixpath.join(posixpath.dirname(including), filename.replace("\\", "/"))
    return unicodedata.normalize("NFC", posixpath.normpath(path))


def check_includes(root: str, files: Files) -> None:
    """Refuse a UI file whose includes are missing, form a cycle, or expand to too much.

    Each file is measured only once, since a few small files can expand to billions of widgets.
    """
    file_sizes: dict[str, _Size] = {}

    def measure(elements: Sequence[Element], chain: list[str], depth: int) -> _Size:
        if elements and depth > MAX_DEPTH:
            raise _too_large(root)
        total = _Size()
        for element in elements:
            if element.tag == INCLUDE:
                name = _resolve(element, chain, files)
                if name not in file_sizes:
                    file_sizes[name] = measure(files[name], [*chain, name], depth + 1)
                inner = file_sizes[name]
            else:
                inner = measure(element.nested(), chain, depth + 1)
            characters = sum(len(key) + len(value) for key, value in element.properties(chain[-1]))
            total = _Size(
                widgets=total.widgets + inner.widgets + 1,
                characters=total.characters + inner.characters + characters,
                levels=max(total.levels, inner.levels + 1),
            )
        return total

    size = measure(files[root], [root], 0)
    if size.widgets > _MAX_WIDGETS or size.characters > MAX_XML_SIZE or size.levels > MAX_DEPTH + 1:
        raise _too_large(root)


def _resolve(include: Element, chain: list[str], files: Files) -> str:
    """Return the name of the included file. `chain` leads from the root to the including file."""
    file = chain[-1]
    name = included_name(file, include.require("filename", file))
    if name in chain:
        cycle = " -> ".join([*chain[chain.index(name) :], name])
        raise failure(file, f"the includes form a cycle ({cycle}); remove one", include.line)
    if name not in files:
        message = f'the included "{name}" does not exist; give its path relative to this file'
        raise failure(file, message, include.line)
    return name


def _too_large(file: str) -> CartbuildError:
    limits = f"{MAX_DEPTH} levels, {_MAX_WIDGETS:,} widgets or {MAX_XML_SIZE // MIB} MiB"
    return failure(file, f"expands to more than {limits}; split it")
