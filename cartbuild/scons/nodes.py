"""Our nodes. SCons walks, schedules and caches them; each answers "are you up to date?" itself.

They answer by content, and check their own bytes too, so the host's Decider, its two-day trust in
timestamps and the state of its signature file cannot make a cart stale.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import SCons.Action
import SCons.CacheDir
import SCons.Node
from SCons.Node.FS import Dir, File

from cartbuild.core.files import remove_if_present

if TYPE_CHECKING:
    from cartbuild.core.plan import Conversion
    from cartbuild.scons.step import Step


class _SelfDeciding(File):  # type: ignore[misc]
    """Skips the bookkeeping for the signature file, which is most of SCons's cost for a node."""

    __slots__ = ()  # so that an existing File can be turned into one of ours

    @property
    def step(self) -> Step:
        step: Step = self.attributes.cartbuild_step
        return step

    def settle(self) -> None:
        """Spare SCons a task that would do nothing."""
        unasked = self.get_state() == SCons.Node.no_state and not self.waiting_parents
        if unasked and not self.depends and self.is_up_to_date():
            self.set_state(SCons.Node.up_to_date)

    def scan(self) -> None:
        pass

    def make_ready(self) -> None:
        pass

    def release_target_info(self) -> None:
        pass

    def visited(self) -> None:
        pass

    def built(self) -> None:
        pass


class Intermediate(_SelfDeciding):
    """The result of one conversion."""

    __slots__ = ()

    @property
    def conversion(self) -> Conversion:
        conversion: Conversion = self.attributes.cartbuild_conversion
        return conversion

    def is_up_to_date(self) -> bool:
        return self.step.build.intermediates.current(self.conversion) is not None

    def settle(self) -> None:
        if not SCons.CacheDir.cache_force:  # which pushes a node when its task visits it
            super().settle()

    def prepare(self) -> None:
        pass  # File would delete the old result; ours is replaced by a rename

    def explain(self) -> str:
        reason = "its source or its converter changed" if self.exists() else "it has no result yet"
        return f"rebuilding `{self.conversion.name}' because {reason}\n"

    def get_cachedir_bsig(self) -> str:
        # No path goes in, so checkouts and output folders of any name share results.
        return self.step.build.intermediates.signature(self.conversion)

    def retrieve_from_cache(self) -> bool:
        try:
            retrieved = super().retrieve_from_cache()
        except OSError:  # converting will either work or explain
            return False
        if not retrieved or not SCons.Action.execute_actions:
            return bool(retrieved)
        self.step.build.intermediates.forget(self.conversion)
        if self.is_up_to_date():
            return True
        if not SCons.CacheDir.cache_readonly:  # make way for a sound entry
            with suppress(OSError):
                remove_if_present(self.get_build_env().get_CacheDir().cachepath(self)[1])
        return False

    def visited(self) -> None:
        if SCons.CacheDir.cache_force:
            self.get_build_env().get_CacheDir().push(self)


class Output(_SelfDeciding):
    """A file that a link step writes. The host's targets may depend on it."""

    __slots__ = ()

    @classmethod
    def take_over(cls, node: Any, step: Step) -> None:
        node.__class__ = cls  # as SCons itself turns an Entry into a File
        node.attributes.cartbuild_step = step
        node.store_info = 0
        node.set_precious()
        node.set_nocache()
        node.Decider(SCons.Node.changed_since_last_build_python)  # by content, for dependents

    # Under a VariantDir, SCons gives a node's twin the same class. Only the original has a step.
    def srcnode(self) -> Any:
        return self

    def _morph(self) -> None:
        self.__class__ = File
        self._morph()

    def is_up_to_date(self) -> bool:
        return self.step.is_up_to_date()

    def explain(self) -> str | None:
        return f"rebuilding `{self}' because {self.step.explain()}\n"

    def remove(self) -> bool:
        return self.get_abspath() in self.step.clean()  # File would remove anyone's

    def get_csig(self) -> str:
        self.get_ninfo().csig = csig = self.step.hash_of(self.get_abspath())
        return csig

    def built(self) -> None:
        SCons.Node.Node.built(self)

    def visited(self) -> None:
        # Even if nothing was built: a scanner that came before the plan has not read us yet.
        self.clear_memoized_values()
        for parent in self.waiting_parents:
            parent.implicit = None


class Lead(Output):
    """The first target of a link step. It makes the plan, and sees the step through."""

    __slots__ = ()

    def scan(self) -> None:
        # Planning here, after every SConscript has been read, finds generators declared later.
        self.implicit = self.step.children()  # type: ignore[misc]  # a slot of File
        self._children_reset()

    def build(self, **options: Any) -> None:
        try:
            super().build(**options)
        except BaseException:
            self.step.close()  # after a failure SCons may not call postprocess
            raise

    def visited(self) -> None:
        self.step.finish()
        super().visited()

    def postprocess(self) -> None:
        self.step.close()
        super().postprocess()

    def set_state(self, state: int) -> None:
        if state == SCons.Node.no_state:  # scons --interactive, between two builds
            self.step.reset()
        super().set_state(state)


class Follower(Output):
    """A file deep in an output tree. The link step writes it; this node tells dependents so."""

    __slots__ = ()

    def is_up_to_date(self) -> bool:
        return not self.step.rewrote(self.get_abspath())

    def prepare(self) -> None:
        pass

    def explain(self) -> None:
        return None


def hold_back(followers: Sequence[Follower], lead: Lead) -> set[Any]:
    """Have the followers' folders wait for `lead` instead of being scanned, and say which.

    While the link runs, an idle job would queue a task for every file in them. A folder with
    anything of the host's is left alone: that must be reached even if the link never ends well.
    """
    ours = set(followers)

    def is_ours(node: Any) -> bool:
        if node.depends or node.prerequisites:
            return False
        if not isinstance(node, Dir) or node.has_explicit_builder():
            return node in ours
        return all(is_ours(each) for name, each in node.entries.items() if name not in (".", ".."))

    folders = {node.dir for node in ours}
    held = {folder for folder in folders if folder.implicit is None and is_ours(folder)}
    for folder in held:
        folder.add_to_implicit([lead])
    return held
