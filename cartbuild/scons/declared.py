"""Looking up what the host build generates, without creating nodes."""

import os
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

from SCons.Node import executing
from SCons.Node.FS import Dir

from cartbuild.core.files import name_to_text, text_to_name
from cartbuild.core.tree import Entry, Kind
from cartbuild.scons.nodes import Output


class Generated:
    """Derived files under a project's folder, which with a VariantDir is more than one node."""

    def __init__(self, roots: Sequence[Any]) -> None:
        self._roots = roots
        self._makers: dict[str, list[Any]] = {}  # by path, for all that has been listed

    def list(self, folder: str) -> dict[str, Entry]:
        entries: dict[str, Entry] = {}
        for root in self._roots:
            parent = _descend(root, folder)
            for key, node in parent.entries.items() if parent else ():
                kind = None if key in (".", "..") else _kind_of(node)
                if kind is not None:
                    name = unicodedata.normalize("NFC", name_to_text(node.name))
                    entries.setdefault(name, Entry(kind, node.get_abspath()))
                    if kind is not Kind.FOLDER or node.has_explicit_builder():
                        self._makers[node.get_abspath()] = (
                            node.sources if node.side_effect else [node]
                        )
        return entries

    def makers(self, paths: Iterable[str]) -> Sequence[Any]:
        """The nodes to build so that these files and folders are as they should be."""
        return [*{node: None for path in paths for node in self._makers.get(path, ())}]


def is_pending(node: Any) -> bool:
    """Has SCons yet to bring this node up to date?"""
    return bool(node.has_builder() and node.get_state() <= executing)


def _descend(node: Any, folder: str) -> Any:
    for part in filter(None, text_to_name(folder).split("/")):
        node = node.entries.get(os.path.normcase(part))
        if not isinstance(node, Dir):
            return None
    return node


def _kind_of(node: Any) -> Kind | None:
    if isinstance(node, Dir):
        return Kind.FOLDER
    if isinstance(node, Output):
        return Kind.OUTPUT
    if node.side_effect:  # which its builder need not make
        is_due = any(map(is_pending, node.sources))
        return Kind.FILE if is_due or os.path.isfile(node.get_abspath()) else None
    if not node.has_builder():
        return None
    return Kind.FOLDER if os.path.isdir(node.get_abspath()) else Kind.FILE
