"""One run of one job. SCons asks it what is up to date, and tells it what to run and when."""

import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from cartbuild.core import ownership
from cartbuild.core.files import (
    LFS_POINTER,
    LFS_POINTER_SIZES,
    holds_lfs_pointer,
    relative_to,
    remove_if_present,
    shown,
    temporary_beside,
)
from cartbuild.core.items import Conversion, Item, Source
from cartbuild.core.plan import Job, Plan
from cartbuild.core.report.diagnostics import Diagnostic, failure, has_errors, raise_errors, warning
from cartbuild.core.report.policy import Policy
from cartbuild.core.state.fingerprints import FINGERPRINTS_NAME, Fingerprints
from cartbuild.core.state.intermediates import Blob, Intermediates, changed_meanwhile
from cartbuild.core.state.mutex import MUTEX_NAME
from cartbuild.core.state.receipt import RECEIPT_NAME, Receipt, write_receipt
from cartbuild.core.state.signatures import code_signature, sign
from cartbuild.core.writing import refuse_unfit

_SHORT = 12  # hex digits of a hash that only explains a link


class HostSettings(NamedTuple):
    """What a host's build has said of a link step."""

    signatures: Mapping[str, str]  # of its Depends and added actions, by name
    ignored: frozenset[str]  # files whose changes are no reason to link
    has_post_action: bool


class Build:
    """`inputs` has the name of each file that the plan rests on, by its path."""

    def __init__(
        self, job: Job, plan: Plan, policy: Policy, inputs: Mapping[str, str], host: HostSettings
    ) -> None:
        self.job, self.plan, self._policy, self._state = job, plan, policy, job.state
        self._inputs, self._host = inputs, host
        self.fingerprints = Fingerprints(job.state)
        self.intermediates = Intermediates(job.state, self.fingerprints)
        self.receipt = ownership.last_receipt(job)
        self.written: frozenset[str] | None = None  # after a link, the outputs that it changed
        self.obsolete: Sequence[str] = ()  # and those that it no longer makes
        read = {source.path for item in plan.items for source in _sources(item)}
        self.read_by_plan_alone = [path for path in inputs if path not in read]
        for path in host.ignored.intersection(self.read_by_plan_alone):
            raise failure(
                path, "says what is to be built, so it cannot be ignored; drop the Ignore"
            )

    def diagnostics(self) -> list[Diagnostic]:
        """Taken from the plan and the receipt, so an up-to-date build repeats its warnings."""
        message = "is no longer an output, but was edited, so it stays; delete it if unwanted"
        notes = (Diagnostic("note", p, message) for p in self.obsolete if os.path.isfile(p))
        return self._policy.apply([*self.plan.diagnostics, *self.receipt.diagnostics, *notes])

    def is_linked(self) -> bool:
        """Are the outputs up to date?"""
        try:
            same_inputs = self._signature(self._blobs()) == self.receipt.signature
        except (OSError, LookupError):
            return False
        return same_inputs and not any(self._damaged()) and not has_errors(self.diagnostics())

    def explain(self) -> str:
        """Why they are not."""
        if not self.receipt.signature:
            return "it has not been built"
        now = self._input_hashes()
        gone = [
            f"`{name}' is no longer an input" for name in self.receipt.inputs if name not in now
        ]
        reasons = gone + self._changes(now)
        reasons = reasons or [f"`{shown(path)}' is missing or damaged" for path in self._damaged()]
        return ", ".join(reasons) or "its options, cartbuild or a converter changed"

    def explain_conversion(self, conversion: Conversion) -> str:
        now = {source.name: self.hash_of(source.path)[:_SHORT] for source in conversion.sources}
        otherwise = "its options or its converter changed, or its result is missing or damaged"
        return ", ".join(self._changes(now)) or otherwise

    def hash_of(self, path: str) -> str:
        """Empty for a file that cannot be read."""
        try:
            self.fingerprints.refresh(path)
            return self.fingerprints.sha256(path)
        except OSError:
            return ""

    def link(self) -> None:
        from cartbuild.core.state.workspace import Workspace  # most runs never link

        # A pre-action, or the user, may have touched a file since we first looked.
        for source in self.plan.stored:
            self.fingerprints.refresh(source.path)
        for conversion in self.plan.conversions:
            if self.intermediates.current(conversion) is None:
                self.intermediates.convert(conversion)
        try:
            blobs = self._blobs()
        except LookupError as stale:
            raise changed_meanwhile(stale.args[0]) from None
        before = self.receipt.outputs
        workspace = Workspace(self._state, self.fingerprints, self.intermediates, blobs, before)
        linked = self.plan.link(workspace)
        pointers = [
            warning("lfs-pointer", source.name, LFS_POINTER)
            for source in self.plan.stored
            if blobs[source].size in LFS_POINTER_SIZES and holds_lfs_pointer(source.path)
        ]
        linked = linked._replace(diagnostics=[*pointers, *linked.diagnostics])
        raise_errors(self._policy.apply([*self.plan.diagnostics, *linked.diagnostics]))
        after = {path: [content.sha256] for path, content in workspace.outputs.items()}
        if self.job.folder:
            # Claim the new files first, so that a killed build leaves none unaccounted for.
            claimed = {**before, **{p: [*before.get(p, ()), *after[p]] for p in workspace.staged}}
            write_receipt(self._state, self.receipt._replace(outputs=claimed, signature=""))
        disposable = ownership.disposable_outputs(self.job, self.receipt)
        obsolete = {path: hashes for path, hashes in disposable.items() if path not in after}
        ownership.remove_unedited(obsolete, self.job.folder)
        self.obsolete = list(obsolete)
        refuse_unfit(workspace.staged)
        workspace.publish()
        self.receipt = self.receipt._replace(
            outputs=after,
            signature=self._signature(blobs),
            inputs=self._input_hashes(),
            summary=linked.summary,
            diagnostics=linked.diagnostics,
            lock=relative_to(self.job.lock, self._state) if self.job.lock else "",
        )
        self.written = frozenset(workspace.staged)

    def close(self, is_complete: bool) -> None:
        """Record a link that is complete. Drop temporary files and unwanted intermediates."""
        keep = {os.path.basename(self.intermediates.path_of(c)) for c in self.plan.conversions}
        keep |= {RECEIPT_NAME, MUTEX_NAME, FINGERPRINTS_NAME}
        with suppress(OSError):  # the outputs are right without any of this
            for name in set(os.listdir(self._state)) - keep:
                path = os.path.join(self._state, name)
                (shutil.rmtree if os.path.isdir(path) else os.remove)(path)
            for path in self.job.files:
                remove_if_present(temporary_beside(path))
            options = "" if self._host.has_post_action else ownership.options_signature(self.job)
            if is_complete and (self.written is not None or options != self.receipt.options):
                write_receipt(self._state, self._after_post_actions()._replace(options=options))
            self.fingerprints.save()

    def _blobs(self) -> dict[Item, Blob]:
        """Everything that the link step reads. LookupError names a stale conversion."""
        blobs: dict[Item, Blob] = {}
        for conversion in self.plan.conversions:
            blob = self.intermediates.current(conversion)
            if blob is None:
                raise LookupError(conversion.name)
            blobs[conversion] = blob
        for source in self.plan.stored:
            blobs[source] = Blob(source.path, *self.fingerprints.of(source.path), {})
        return blobs

    @cached_property
    def _recipe(self) -> str:
        return sign(self.plan.recipe)

    def _signature(self, blobs: Mapping[Item, Blob]) -> str:
        ignored = self._host.ignored

        def signed(item: Item, blob: Blob) -> object:
            if not ignored or ignored.isdisjoint(source.path for source in _sources(item)):
                return blob.sha256, blob.facts
            return [self.hash_of(each.path) for each in _sources(item) if each.path not in ignored]

        contents = [signed(*pair) for pair in blobs.items()]
        files = [relative_to(path, self._state) for path in self.job.files]
        return sign(code_signature(), self._recipe, contents, files, self._host.signatures)

    def _damaged(self) -> Iterator[str]:
        for path, hashes in self.receipt.outputs.items():
            with suppress(OSError):
                if self.fingerprints.sha256(path) in hashes:
                    continue
            yield path

    def _input_hashes(self) -> dict[str, str]:
        hashes = dict(self._host.signatures)
        for path, name in self._inputs.items():
            if path not in self._host.ignored:
                with suppress(OSError):
                    hashes[name] = self.fingerprints.sha256(path)[:_SHORT]
        return hashes

    def _changes(self, now: Mapping[str, str]) -> list[str]:
        before = self.receipt.inputs
        changed = (name for name, digest in now.items() if before.get(name) != digest)
        return [f"`{name}' {'changed' if name in before else 'is a new input'}" for name in changed]

    def _after_post_actions(self) -> Receipt:
        """What a post-action has made of an output, such as a signed cart, is no damage."""
        if not self._host.has_post_action:
            return self.receipt
        return self.receipt._replace(outputs={p: [self.hash_of(p)] for p in self.receipt.outputs})


def _sources(item: Item) -> Sequence[Source]:
    return item.sources if isinstance(item, Conversion) else (item,)
