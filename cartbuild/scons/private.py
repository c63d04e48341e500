"""Every use of SCons's undocumented names, each with its reason. A test lists and checks them.

Most are node methods. SCons decides from its signature file, which trusts an old whole-second
mtime, follows the host's Decider, and never checks a target's own bytes or what the cache gives.
So our nodes ask their `owner` instead, and keep out of that file.
"""

import os
import sys
from collections import UserDict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import SCons.Action
import SCons.CacheDir
import SCons.Node
import SCons.Node.FS
from SCons.Node.FS import Dir, Entry, File, _my_normcase

# Our nodes. An owner is a LinkStep for an Output, and a ConversionStep for an Intermediate.


class _Unrecorded:
    """Skips the bookkeeping for the signature file, which is most of SCons's cost for a node."""

    __slots__ = ()  # so that an existing File can be turned into an Output

    def make_ready(self) -> None: ...
    def release_target_info(self) -> None: ...
    def visited(self) -> None: ...


class Output(_Unrecorded, File):  # type: ignore[misc]
    """A target of a link step, which is its owner. The host's targets may depend on it."""

    __slots__ = ()

    def scan(self) -> None:
        """Ask the step for its children."""
        # A Scanner would not do: it is skipped under --implicit-cache, and it is not called again
        # when a generated input that it waited for turns out to be up to date.
        self.implicit = owner_of(self).scan()  # type: ignore[misc]  # a slot of File
        self.clear_memoized_values()

    def is_up_to_date(self) -> bool:
        """Let the step decide."""
        return bool(owner_of(self).is_up_to_date())

    def explain(self) -> str | None:
        """Return the line for --debug=explain."""
        reason = "AlwaysBuild() is specified" if self.always_build else owner_of(self).explain()
        return f"rebuilding `{self}' because {reason}\n"

    def get_csig(self) -> str:
        """Return the hash that the host's targets, and their cache keys, are signed with."""
        self.get_ninfo().csig = csig = str(owner_of(self).hash_of(self.get_abspath()))
        return csig

    get_cachedir_csig = get_csig

    def remove(self) -> bool:
        """Remove the file for -c, if it is ours. File would remove anyone's."""
        return self.get_abspath() in owner_of(self).remove_outputs()

    def built(self) -> None:
        """Note that the action has run, without writing to SCons's signature file."""
        SCons.Node.Node.built(self)  # File would also write to the signature file

    def visited(self) -> None:
        """Finish the step, since SCons is through with this node, built or not."""
        owner_of(self).finish()
        # A C scanner reads only what is up to date, so one that came too early must look again.
        self.clear_memoized_values()
        for parent in self.waiting_parents:
            parent.implicit = None

    def set_state(self, state: int) -> None:
        """Also reset the step when `scons --interactive` resets the node between two builds."""
        if state == SCons.Node.no_state:  # scons --interactive, between two builds
            owner_of(self).reset()
        super().set_state(state)

    # Under a VariantDir, srcnode() and Glob give a node's twin the same class, and then call
    # _morph on it. Only the original has an owner, so the twin is to stay a plain File.
    def srcnode(self) -> Any:
        """Return this node, since an output has no twin in the source folder."""
        return self

    def _morph(self) -> None:
        self.__class__ = File
        self._morph()


class TreeFile(Output):
    """A file deep in an output tree. The link step writes it, and is its one source.

    As one more target of that step it would cost SCons time by the square of the tree's size.
    """

    __slots__ = ()

    def scan(self) -> None:
        """Do nothing: the link step is the only child."""

    def prepare(self) -> None:
        """Do nothing. File would record its sources."""

    def explain(self) -> None:
        """Say nothing: the link step has said why it ran."""

    def is_up_to_date(self) -> bool:
        """Return False once for a file that the link changed, so that its dependents run."""
        step = owner_of(self)
        return step.is_up_to_date() and (was_built(self) or not step.rewrote(self.get_abspath()))


class Intermediate(_Unrecorded, File):  # type: ignore[misc]
    """The result of a conversion, which is its owner."""

    __slots__ = ()

    def scan(self) -> None:
        """Do nothing: the plan has named the sources."""

    def prepare(self) -> None:
        """Do nothing. File would delete the old result, which we replace by a rename."""

    def built(self) -> None:
        """Do nothing. File would write to SCons's signature file."""

    def is_up_to_date(self) -> bool:
        """Let the conversion decide."""
        return bool(owner_of(self).is_up_to_date())

    def explain(self) -> str:
        """Return the line for --debug=explain."""
        return f"rebuilding `{self}' because {owner_of(self).explain()}\n"

    def get_cachedir_bsig(self) -> str:
        """Return the cache key. File's holds a path, which would keep checkouts from sharing."""
        return str(owner_of(self).signature())

    def retrieve_from_cache(self) -> bool:
        """Copy the result from the cache. A damaged entry is a miss, and is removed."""
        with suppress(OSError):  # converting will either work or explain
            if not super().retrieve_from_cache():
                return False
            if not SCons.Action.execute_actions or owner_of(self).check_again():
                return True
            if not SCons.CacheDir.cache_readonly:
                os.remove(self.get_build_env().get_CacheDir().cachepath(self)[1])
        return False

    def visited(self) -> None:
        """Under --cache-force, push a result that was already there."""
        if is_filling_cache():
            self.get_build_env().get_CacheDir().push(self)


class Part(_Unrecorded, SCons.Node.Node):  # type: ignore[misc]
    """A named part of an output, such as a chunk. Its sources are made when SCons first asks."""

    def __init__(self, name: str, make_sources: Callable[[], Sequence[Any]]) -> None:
        super().__init__()
        self.name, self._make_sources = name, make_sources

    def __str__(self) -> str:
        return self.name

    def scan(self) -> None:
        """Make the part's sources, the first time that they are wanted."""
        if not self.sources:
            self.add_source(self._make_sources())

    def all_children(self, scan: bool = True) -> Any:
        """Always scan, since --tree=derived asks for the children without doing so."""
        return super().all_children()

    def prepare(self) -> None:
        """Do nothing: there is no file to prepare."""

    def is_up_to_date(self) -> bool:
        """Return True, since a part has no file of its own."""
        return True


def owner_of(node: Any) -> Any:
    """Return the step behind one of our nodes, or None for any other node."""
    return getattr(node.attributes, "cartbuild_owner", None)


def attach(node: Any, builder: Any, env: Any, sources: Sequence[Any], owner: Any) -> Any:
    """Do what calling `builder` does, but make no executor until a task needs one."""
    node.builder_set(builder)
    node.env_set(env)
    node.add_source(sources)
    node.attributes.cartbuild_owner = owner
    return node


def make_output(node: Any, kind: type[Output], owner: Any) -> None:
    """Turn a File into one of our outputs. The host may hold it already, so its class changes."""
    node.__class__ = kind
    node.attributes.cartbuild_owner = owner
    node.store_info = 0
    node.Decider(_content_changed)  # env.Decider would change all of the host's dependencies


def _content_changed(node: Any, target: Any, previous: Any, repository: Any = None) -> bool:
    return bool(node.get_csig() != getattr(previous, "csig", None))


class _Unopened(UserDict[str, Any]):
    """Stands in for a folder's `entries`, which every look-up, Glob and scanner goes through."""

    def __init__(self, folder: Any, fill: Callable[[], None]) -> None:
        self._folder, self._entries, self._fill = folder, folder.entries, fill

    @property
    def data(self) -> Any:  # type: ignore[override]
        if self._folder.entries is self:
            self._folder.entries = self._entries
            self._fill()
        return self._entries


def fill_when_opened(folder: Any, fill: Callable[[], None], is_shown: bool) -> None:
    """Call `fill` before anything sees the folder's entries. `scons .` does only if `is_shown`."""
    if is_shown or any(nodes_in(folder)):
        fill()
    else:
        folder.entries = _Unopened(folder, fill)
        folder.implicit = []  # counts as scanned; SCons resets this when an entry is added


def unlisted(kind: Any, folder: Any, name: str) -> Any:
    """Make a node that its folder does not list, so that `scons .` reaches it only through us."""
    return kind(name, folder, folder.fs)


def plain_input(folder: Any, name: str) -> Any:
    """Make the node of a file that nothing builds. We judge it ourselves, so SCons need not."""
    return skip_task(unlisted(Entry, folder, name))


def skip_task(node: Any) -> Any:
    """Mark a node as up to date. Tasks that do nothing would be most of a small build."""
    has_more_to_do = node.waiting_parents or node.depends or node.prerequisites or node.always_build
    if not is_wanted(node) and not has_more_to_do:
        node.set_state(SCons.Node.up_to_date)
    return node


# What the scheduler has done so far.


def is_filling_cache() -> bool:
    """Return whether --cache-force is on. It pushes a node from its task, so none is skipped."""
    return bool(SCons.CacheDir.cache_force)


def option(env: Any, name: str) -> bool:
    """Return whether a flag is on. GetOption misses those of a command in `scons --interactive`."""
    script = sys.modules.get("SCons.Script.Main")
    if script is None:
        return False
    current = getattr(script.BuildTask, "options", None)  # set when the building starts
    if current:
        return bool(getattr(current, name))
    return bool(env.GetOption(name))


def is_building(env: Any) -> bool:
    """Return False under -c, -n and -q, when no step may write."""
    return not any(option(env, name) for name in ("clean", "no_exec", "question"))


def is_printing_tree(env: Any) -> bool:
    """Return whether --tree was given. SCons does not document its name for that option."""
    return option(env, "tree_printers")


def is_writing_ninja_file() -> bool:
    """Return whether SCons's ninja tool is loaded. It takes over every environment at once."""
    return "ninja" in File.make_ready.__name__


def is_wanted(node: Any) -> bool:
    """Return whether the scheduler has come to a node. FindSourceFiles scans before that."""
    return bool(node.get_state() != SCons.Node.no_state)


def was_built(node: Any) -> bool:
    """Return whether a node's action has run, or under -n would have."""
    return bool(node.get_state() == SCons.Node.executed)


def has_failed(node: Any) -> bool:
    """Return whether a node, or something that it needs, could not be built."""
    return bool(node.get_state() == SCons.Node.failed)


def is_ready(node: Any) -> bool:
    """Return whether a node has been built or found up to date, so that a plan may read it."""
    return node.get_state() in (SCons.Node.up_to_date, SCons.Node.executed)


# What the host has declared. No documented call reads it back.


def has_builder(node: Any) -> bool:
    """Return whether some builder makes a node."""
    return bool(node.has_builder())


def builders_of(node: Any) -> list[Any]:
    """Return the nodes whose tasks may change this file or folder."""
    if node.side_effect:
        return list(node.sources)
    if is_folder(node):
        if node.has_explicit_builder():
            return [node]
        return []
    if node.has_builder() or node.depends:
        return [node]
    return []


def is_made_from(targets: Collection[Any], independent: set[Any], node: Any) -> bool:
    """Return whether a node needs one of the targets, by declared sources and dependencies alone.

    A scan could come too early. `independent` remembers the nodes that are known not to.
    """
    seen, pending = {node}, [node]
    for each in pending:
        if each in targets:
            return True
        # A folder that is someone's source stands for all that is in it.
        if each is not node and is_folder(each) and any(t.is_under(each) for t in targets):
            return True
        found = {*each.sources, *depends_of(each), *prerequisites_of(each)} - seen - independent
        seen |= found
        pending += found
    if is_folder(node):
        seen.remove(node)  # as another node's source, it may still stand for a target
    independent |= seen
    return False


def is_variant_of(folder: Any, source: Any) -> bool:
    """Return whether `folder` was given to VariantDir for `source`, or for a folder above that."""
    return is_folder(folder) and folder.srcdir is not None and bool(source.is_under(folder.srcdir))


def folders_above(node: Any) -> Iterator[Any]:
    """Yield a node's folder, then that folder's, and so on."""
    while node.dir is not None and node.dir is not node:
        node = node.dir
        yield node


def depends_of(node: Any) -> Sequence[Any]:
    """Return what Depends has added to a node."""
    return node.depends or ()


def prerequisites_of(node: Any) -> Sequence[Any]:
    """Return what Requires has added to a node."""
    return node.prerequisites or ()


def ignored_by(node: Any) -> Sequence[Any]:
    """Return what Ignore has added to a node."""
    return node.ignore or ()


def is_always_built(node: Any) -> bool:
    """Return whether a node was given to AlwaysBuild."""
    return bool(node.always_build)


def is_noclean(node: Any) -> bool:
    """Return whether a node was given to NoClean."""
    return bool(node.noclean)


def is_side_effect(node: Any) -> bool:
    """Return whether a node was given to SideEffect."""
    return bool(node.side_effect)


def added_actions(node: Any) -> tuple[list[bytes], list[bytes]]:
    """Return the signatures of what AddPreAction and AddPostAction have added."""
    executor = node.get_executor()
    given = executor.get_all_targets(), executor.get_all_sources(), executor.get_build_env()
    return (
        [bytes(action.get_contents(*given)) for action in executor.pre_actions],
        [bytes(action.get_contents(*given)) for action in executor.post_actions],
    )


def is_folder(node: Any) -> bool:
    """Return whether a node is known to be a folder."""
    return isinstance(node, Dir)


def find_node(folder: Any, names: Iterable[str]) -> Any:
    """Return the node at a path, or None. Every documented look-up would create it."""
    for name in names:
        if not is_folder(folder):
            return None
        folder = folder.entries.get(_my_normcase(name))
    return folder


def forget_if_gone(top: Any, path: str) -> None:
    """Drop a removed file from its folder's node, or Zip would go on demanding it."""
    with suppress(TypeError):  # a file now stands where its folder was
        node = top.Entry(path)
        while not (os.path.lexists(node.abspath) or builders_of(node) or any(nodes_in(node))):
            node.dir.entries.pop(_my_normcase(node.name), None)
            node = node.dir


def nodes_in(folder: Any) -> Iterator[Any]:
    """Yield a folder's declared nodes. Glob would skip dot files, and list the disk."""
    if is_folder(folder):
        yield from (node for name, node in folder.entries.items() if name not in (".", ".."))


def repositories_of(folder: Any) -> list[str]:
    """Return the paths of a folder's copies in the repositories."""
    return [each.get_abspath() for each in folder.get_all_rdirs()[1:]]


def local_or_repository(node: Any) -> Any:
    """Return the node, or its copy in a repository if the file is only there."""
    is_elsewhere = repositories_of(node.dir) and not os.path.exists(node.get_abspath())
    if is_elsewhere:
        return node.rfile()
    return node
