"""What the host's build has declared around a link step. Looking creates no node."""

import os
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import SCons.Util

from cartbuild.core.files import name_to_text, text_to_name
from cartbuild.core.incremental import HostSettings
from cartbuild.core.read.tree import Entry, HostFiles, Kind, SourceTree
from cartbuild.core.state.signatures import sign
from cartbuild.scons import private

# The targets of every step in this run of scons, by the node of its project's file.
_TARGETS_BY_PROJECT: dict[Any, list[Any]] = {}


class ProjectNodes(NamedTuple):
    """The nodes that a method was called with."""

    project: Any  # the file that describes the job
    root: Any = None  # the folder of `root=`
    given: Mapping[str, Any] = {}  # the nodes of `files=`, by their names in the project

    @property
    def sources(self) -> list[Any]:
        """The link step's sources."""
        return [self.project, *self.given.values()]

    def note_targets(self, targets: Sequence[Any]) -> None:
        """Record that a step builds these targets from this project."""
        _TARGETS_BY_PROJECT.setdefault(self.project.srcnode(), []).extend(targets)

    def folders(self) -> list[Any]:
        """Return the project's folder. Under a VariantDir it is two nodes, the source's last."""
        if self.root is None:
            return list(dict.fromkeys([self.project.dir, self.project.srcnode().dir]))
        return list(dict.fromkeys([self.root, self.root.srcnode()]))


class HostBuild:
    """The host's graph, as one step sees it. What the `targets` Ignore counts as not declared."""

    def __init__(self, env: Any, nodes: ProjectNodes, targets: Sequence[Any]) -> None:
        self._env, self._targets = env, targets
        self._roots = nodes.folders()
        self._folder = cache(self._find_folder)
        self._ignored = set(_gathered(private.ignored_by, targets))
        self._depends = self._unignored(_gathered(private.depends_of, targets))
        # These remember the nodes that they have found not to be made from those targets.
        self._is_made_from_targets = partial(private.is_made_from, targets, set())
        # Another variant's cart has the same globs, so what is made from it would be a cycle too.
        variants = _TARGETS_BY_PROJECT.get(nodes.project.srcnode(), ())
        self._is_made_from_project = partial(private.is_made_from, variants, set())
        # The nodes that SCons builds before it asks for a plan.
        self.given = self._unignored(nodes.sources) + self._depends
        self.given += _gathered(private.prerequisites_of, targets)

    def files(self) -> HostFiles:
        """Return what the host adds to the project's files."""
        environment = {name: _variable(value) for name, value in self._env["ENV"].items()}
        return HostFiles(self._generated_in, private.repositories_of(self._roots[-1]), environment)

    def settings(self) -> HostSettings:
        """Return what the host has said of the link step."""
        before, after = private.added_actions(self._targets[0])
        signatures = {str(node): str(node.get_csig()) for node in self._depends}
        if before or after:
            signatures["a pre-action or post-action"] = sign(before, after)
        files = (node for node in self._ignored if hasattr(node, "srcnode"))
        ignored = frozenset(each.abspath for node in files for each in (node, node.srcnode()))
        folders = private.folders_above(self._targets[0])
        is_in_variant = any(map(self._is_variant_of_project, folders))
        return HostSettings(signatures, ignored, bool(after), is_in_variant)

    def node_at(self, path: str) -> Any:
        """Return the host's node for a path, or None if it has none."""
        folder, name = os.path.split(path)
        node = private.find_node(self._folder(folder), [name])
        if node in self._ignored:
            return None
        return node

    def generators_for(self, tree: SourceTree) -> list[Any]:
        """Return the nodes to build so that all that a plan has looked at is as it should be."""
        paths = [*tree.used, *sorted(tree.listed), *map(os.path.realpath, sorted(tree.links))]
        nodes = filter(None, map(self.node_at, paths))
        generators = self._unignored(_gathered(private.builders_of, nodes))
        # To wait for something that is made from our own outputs would be a cycle.
        return [node for node in generators if not self._is_made_from_targets(node)]

    def made_from_outputs(self, tree: SourceTree) -> list[str]:
        """Return the names of the plan's inputs that the host makes from this step's outputs."""
        nodes = ((self.node_at(path), name) for path, name in tree.used.items())
        return [name for node, name in nodes if node and self._is_made_from_targets(node)]

    def _generated_in(self, folder: str, path: str) -> dict[str, Entry]:
        """Return the entries that builders make in a folder of the project, which is at `path`."""
        names = [name for name in text_to_name(folder).split("/") if name]
        parents = [private.find_node(root, names) for root in self._roots]
        entries: dict[str, Entry] = {}
        for parent in dict.fromkeys([*parents, self._folder(os.path.realpath(path))]):
            for node in private.nodes_in(parent):
                if node not in self._ignored and (entry := self._entry_for(node)):
                    entries.setdefault(unicodedata.normalize("NFC", name_to_text(node.name)), entry)
        return entries

    def _entry_for(self, node: Any) -> Entry | None:
        kind = _kind_of(node)
        if kind is Kind.FOLDER:
            is_build_folder = self._is_variant_of_project(node) or self._is_made_from_project(node)
            return Entry(kind, node.abspath, is_build_folder)
        if kind is Kind.OUTPUT or self._is_made_from_project(node):
            return Entry(Kind.OUTPUT, node.abspath)
        if kind is None:
            return None
        if private.is_ready(node):  # SCons does not build here what is up to date in a Repository
            node = private.local_or_repository(node)
        return Entry(kind, node.abspath)

    def _is_variant_of_project(self, folder: Any) -> bool:
        return private.is_variant_of(folder, self._roots[-1])

    def _unignored(self, nodes: Iterable[Any]) -> list[Any]:
        return [node for node in nodes if node not in self._ignored]

    def _find_folder(self, path: str) -> Any:
        parent, name = os.path.split(path)
        if not name:  # a drive's root
            return self._roots[0].Dir(path)
        return private.find_node(self._folder(parent), [name])


def _gathered(related: Callable[[Any], Iterable[Any]], nodes: Iterable[Any]) -> list[Any]:
    return list(dict.fromkeys(each for node in nodes for each in related(node)))


def _variable(value: Any) -> str:
    """Return a value of ENV as SCons gives it to a command. A list is a search path."""
    if SCons.Util.is_List(value):
        return os.pathsep.join(map(_variable, value))
    return str(value)


def _kind_of(node: Any) -> Kind | None:
    """Return None for a node that stands for no generated file."""
    if private.is_folder(node):
        return Kind.FOLDER
    if isinstance(node, private.Output):
        return Kind.OUTPUT
    if private.is_side_effect(node):  # which its builder need not make
        is_due = not all(map(private.is_ready, private.builders_of(node)))
        if is_due or os.path.isfile(node.abspath):
            return Kind.FILE
        return None
    if not private.has_builder(node):
        return None
    if os.path.isdir(node.abspath):
        return Kind.FOLDER
    return Kind.FILE
