"""What the host's build has declared around a link step. Looking creates no node."""

import os
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any

from cartbuild.core.build import HostSettings
from cartbuild.core.files import name_to_text, text_to_name
from cartbuild.core.read.tree import Entry, Kind, SourceTree
from cartbuild.core.state.signatures import sign
from cartbuild.scons import private


class HostBuild:
    """`source` is the project file's node. What the `targets` Ignore counts as not declared."""

    def __init__(self, source: Any, targets: Sequence[Any]) -> None:
        self._targets = targets
        # With a VariantDir, the project's folder is two nodes.
        self._roots = list(dict.fromkeys([source.dir, source.srcnode().dir]))
        self._folder = cache(self._find_folder)
        self._ignored = set(_gathered(private.ignored_by, targets))
        self._depends = self._unignored(_gathered(private.depends_of, targets))
        self.given = self._unignored([source]) + self._depends
        self.given += _gathered(private.prerequisites_of, targets)
        self.repositories = private.repositories_of(self._roots[-1])

    def settings(self) -> HostSettings:
        before, after = private.added_actions(self._targets[0])
        signatures = {str(node): str(node.get_csig()) for node in self._depends}
        if before or after:
            signatures["a pre-action or post-action"] = sign(before, after)
        files = (node for node in self._ignored if hasattr(node, "srcnode"))
        ignored = frozenset(each.abspath for node in files for each in (node, node.srcnode()))
        return HostSettings(signatures, ignored, has_post_action=bool(after))

    def node_at(self, path: str) -> Any:
        folder, name = os.path.split(path)
        node = private.find_node(self._folder(folder), [name])
        return None if node in self._ignored else node

    def generated_in(self, folder: str, path: str) -> dict[str, Entry]:
        """The entries that builders make in a folder of the project, which lies at `path`."""
        names = [name for name in text_to_name(folder).split("/") if name]
        parents = [private.find_node(root, names) for root in self._roots]
        entries: dict[str, Entry] = {}
        for parent in dict.fromkeys([*parents, self._folder(os.path.realpath(path))]):
            for node in private.nodes_in(parent):
                if node not in self._ignored and (kind := _kind_of(node)):
                    name = unicodedata.normalize("NFC", name_to_text(node.name))
                    # SCons does not build here what is up to date in a Repository.
                    is_made = kind is Kind.FILE and private.is_ready(node)
                    found = private.local_or_repository(node) if is_made else node
                    entries.setdefault(name, Entry(kind, found.abspath))
        return entries

    def generators_for(self, tree: SourceTree) -> list[Any]:
        """The nodes to build so that all that a plan has looked at is as it should be."""
        paths = [*tree.used, *sorted(tree.listed), *map(os.path.realpath, sorted(tree.links))]
        nodes = [node for node in map(self.node_at, paths) if node and not self._is_later(node)]
        return self._unignored(_gathered(private.builders_of, nodes))

    def _is_later(self, node: Any) -> bool:
        """A glob may look into a folder that is made from the cart. To wait would be a cycle."""
        return private.is_folder(node) and private.is_made_from(node, self._targets)

    def _unignored(self, nodes: Iterable[Any]) -> list[Any]:
        return [node for node in nodes if node not in self._ignored]

    def _find_folder(self, path: str) -> Any:
        parent, name = os.path.split(path)
        if not name:  # a drive's root
            return self._roots[0].Dir(path)
        return private.find_node(self._folder(parent), [name])


def _gathered(related: Callable[[Any], Iterable[Any]], nodes: Iterable[Any]) -> list[Any]:
    return list(dict.fromkeys(each for node in nodes for each in related(node)))


def _kind_of(node: Any) -> Kind | None:
    if private.is_folder(node):
        return Kind.FOLDER
    if isinstance(node, private.Output):
        return Kind.OUTPUT
    if private.is_side_effect(node):  # which its builder need not make
        is_due = not all(map(private.is_ready, private.builders_of(node)))
        return Kind.FILE if is_due or os.path.isfile(node.abspath) else None
    if not private.has_builder(node):
        return None
    return Kind.FOLDER if os.path.isdir(node.abspath) else Kind.FILE
