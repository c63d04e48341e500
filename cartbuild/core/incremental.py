"""A planned job, beside the state that its last build left: what is up to date, and each step.

`build.py` calls these steps in order. Under SCons, the nodes of the host's graph call them.
"""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from cartbuild.core import explain, ownership
from cartbuild.core.files import relative_to, shown
from cartbuild.core.items import Conversion, Item, sources_of
from cartbuild.core.plan import Plan, Request
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.diagnostics import Diagnostic, has_errors, raise_errors
from cartbuild.core.state.fingerprints import FINGERPRINTS_NAME, Fingerprint, Fingerprints
from cartbuild.core.state.intermediates import Blob, Intermediates, changed_meanwhile
from cartbuild.core.state.mutex import MUTEX_NAME
from cartbuild.core.state.receipt import RECEIPT_NAME, Receipt, write_receipt
from cartbuild.core.state.signatures import code_signature, library_versions, sign
from cartbuild.core.state.snapshot import SNAPSHOT_NAME
from cartbuild.core.writing import Staging

_SHORT = 12  # hex digits of a hash that only explains a link


class HostSettings(NamedTuple):
    """What a host's build, such as the user's SConstruct, has said of a link step."""

    signatures: Mapping[str, str] = {}  # of its Depends and added actions, by name
    ignored: frozenset[str] = frozenset()  # files whose changes are no reason to link
    has_post_action: bool = False
    is_in_variant: bool = False


class StagedLink(NamedTuple):
    """A link whose outputs are ready, but not yet in place."""

    receipt: Receipt
    changed: Mapping[str, Fingerprint]  # the outputs that get new content


class IncrementalBuild:
    """One run of one job. Making it writes nothing, and refuses outputs that are not ours."""

    def __init__(
        self, request: Request, tree: SourceTree, plan: Plan, host: HostSettings | None = None
    ) -> None:
        self.request, self.job, self.tree, self.plan = request, request.job, tree, plan
        self._host = host or HostSettings()
        self.fingerprints = Fingerprints(self.job.state, tree.file_stamps, tree.began_ns)
        self.intermediates = Intermediates(self.job.state, self.fingerprints)
        self.receipt = self._stored_receipt = ownership.last_receipt(self.job)
        self.written: frozenset[str] | None = None  # after a link, the outputs that it changed
        self.obsolete: Sequence[str] = ()  # and those that it no longer makes
        self.staged: StagedLink | None = None
        ownership.refuse_outputs_among_inputs(request, tree, plan.outputs, self.fingerprints.stamp)
        ownership.refuse_foreign_outputs(request, plan.outputs, self.receipt, self.fingerprints)

    # What is up to date.

    def stale_conversions(self) -> list[Conversion]:
        """Return the conversions that have to run. Two that give the same file count as one."""
        stale = (each for each in self.plan.conversions if not self.intermediates.current(each))
        return list({self.intermediates.path_of(each): each for each in stale}.values())

    def is_linked(self) -> bool:
        """Return whether the outputs are whole, and were made from the inputs as they now are."""
        try:
            if self._signature(self._blobs()) != self.receipt.signature:
                return False
        except (OSError, LookupError):
            return False
        # Under a stricter policy than last time, linking again is what reports the errors.
        return not any(self._damaged_outputs()) and not has_errors(self.diagnostics())

    def hash_of(self, path: str) -> str:
        """Return a file's SHA-256 as of now, or empty text if the file cannot be read."""
        try:
            self.fingerprints.refresh(path)
            return self.fingerprints.sha256(path)
        except OSError:
            return ""

    # The link step. `commit` ends it, so that several jobs can replace their outputs together.

    def stage(self, staging: Staging) -> None:
        """Run the plan's link function, and add the outputs that differ to `staging`."""
        from cartbuild.core.state.workspace import Workspace  # most runs never link

        # A pre-action, or the user, may have touched a file since we first looked.
        for source in self.plan.stored:
            self.fingerprints.refresh(source.path)
        for conversion in self.stale_conversions():
            self.intermediates.convert(conversion)
        try:
            blobs = self._blobs()
        except LookupError as stale:
            raise changed_meanwhile(stale.args[0]) from None
        job = self.job
        workspace = Workspace(
            job.state, self.fingerprints, self.intermediates, blobs, self.receipt.outputs
        )
        linked = self.plan.link(workspace)
        found = [*self.plan.unsilenced(workspace.lfs_warnings()), *linked.diagnostics]
        raise_errors(self.request.policy.apply([*self.plan.diagnostics, *found]))
        for path, temporary in workspace.staged.items():
            if path in job.files:
                staging.move_beside(path, temporary)
            else:
                staging.add(path, temporary)
        receipt = Receipt(
            outputs={path: [content.sha256] for path, content in workspace.outputs.items()},
            signature=self._signature(blobs),
            summary=linked.summary,
            diagnostics=found,
            lock=relative_to(job.lock, job.state) if job.lock else "",
        )
        changed = {path: workspace.outputs[path] for path in workspace.staged}
        self.staged = StagedLink(receipt, changed)

    def staged_fingerprint(self, path: str) -> Fingerprint:
        """Return the fingerprint that an output will have once the staging is committed."""
        if self.staged and path in self.staged.changed:
            return self.staged.changed[path]
        return self.fingerprints.of(path)

    def remove_obsolete(self, link: StagedLink) -> None:
        """Remove the outputs that are no longer made, since they may be in a new one's way."""
        before, after = self.receipt.outputs, link.receipt.outputs
        if self.job.folder:
            # Claim the new files first, so that a killed build leaves none unaccounted for.
            claims = {path: [*before.get(path, ()), *after[path]] for path in link.changed}
            claimed = Receipt({**before, **claims}, lock=self.receipt.lock)
            write_receipt(self.job.state, claimed)
        disposable = ownership.disposable_outputs(self.job, self.receipt)
        obsolete = {path: hashes for path, hashes in disposable.items() if path not in after}
        ownership.remove_unedited(obsolete, self.job.folder)
        self.obsolete = list(obsolete)

    # Reporting.

    def diagnostics(self) -> list[Diagnostic]:
        """Return the warnings and notes. They are stored, so an up-to-date build repeats them."""
        return self.request.policy.apply([*self.plan.diagnostics, *self.receipt.diagnostics])

    def notes_of_this_run(self) -> list[Diagnostic]:
        """Return a note for each old output that this run would have removed, had it been ours."""
        message = "is no longer an output, but was edited, so it stays; delete it if unwanted"
        return [Diagnostic("note", path, message) for path in self.obsolete if os.path.isfile(path)]

    def explain_link(self) -> str:
        """Return the reason why the outputs are out of date."""
        before, now = self.receipt, self._with_origins(self.receipt)
        if not before.signature:
            return "it has not been built"
        reasons = explain.removed_files(before, now)
        reasons += explain.changed_files(before, now.inputs, self.tree)
        reasons += explain.changed_settings(before, now)
        reasons += [f"`{shown(path)}' is missing or damaged" for path in self._damaged_outputs()]
        if not reasons and has_errors(self.diagnostics()):
            return "the option `strict' makes errors of its warnings"
        return ", ".join(reasons) or "the result of a conversion was missing or has changed"

    def explain_conversion(self, conversion: Conversion) -> str:
        """Return the reason why a conversion has to run."""
        if not self.receipt.signature:
            return "it has not been built"
        hashes = {each.name: self.hash_of(each.path)[:_SHORT] for each in conversion.sources}
        reasons = explain.changed_files(self.receipt, hashes, self.tree) or self._changed_settings
        return ", ".join(reasons) or "its result is missing, damaged or made from other input"

    # Keeping the state for the next run.

    def save_receipt(self) -> None:
        """Record that the outputs are up to date, if the stored receipt does not say so yet."""
        self.receipt = self._with_origins(self._after_post_actions())
        # A link of a tree has replaced the stored receipt by its claims.
        if self.written is not None or self.receipt != self._stored_receipt:
            with suppress(OSError):  # the outputs are right without it
                write_receipt(self.job.state, self.receipt)

    def close(self) -> None:
        """End the run, however it went. Remove temporary files and unwanted intermediates."""
        keep = {os.path.basename(self.intermediates.path_of(c)) for c in self.plan.conversions}
        keep |= {RECEIPT_NAME, MUTEX_NAME, FINGERPRINTS_NAME, SNAPSHOT_NAME}
        with suppress(OSError):
            ownership.remove_state_except(self.job, keep)
            self.fingerprints.save()

    @cached_property
    def libraries(self) -> tuple[str, ...]:
        """The modules whose versions shape the results of the conversions."""
        return tuple(sorted({name for each in self.plan.conversions for name in each.libraries}))

    def _blobs(self) -> dict[Item, Blob]:
        """Return everything that the link step reads. LookupError names a stale conversion."""
        blobs: dict[Item, Blob] = {}
        for conversion in self.plan.conversions:
            blob = self.intermediates.current(conversion)
            if blob is None:
                raise LookupError(conversion.name)
            blobs[conversion] = blob
        for source in self.plan.stored:
            size, crc32, sha256 = self.fingerprints.of(source.path)
            blobs[source] = Blob(source.path, size, crc32, sha256, {})
        return blobs

    @cached_property
    def _recipe(self) -> str:
        return sign(self.plan.recipe)

    def _signature(self, blobs: Mapping[Item, Blob]) -> str:
        """Sign all that the outputs are made from."""
        ignored = self._host.ignored
        contents: list[object] = []
        for item, blob in blobs.items():
            if ignored and any(source.path in ignored for source in sources_of(item)):
                paths = (source.path for source in sources_of(item))
                contents.append([self.hash_of(path) for path in paths if path not in ignored])
            else:
                contents.append((blob.sha256, blob.facts))
        files = [relative_to(path, self.job.state) for path in self.job.files]
        return sign(code_signature(), self._recipe, contents, files, self._host.signatures)

    def _damaged_outputs(self) -> Iterator[str]:
        for path, hashes in self.receipt.outputs.items():
            with suppress(OSError):
                if self.fingerprints.sha256(path) in hashes:
                    continue
            yield path

    @cached_property
    def _changed_settings(self) -> list[str]:
        return explain.changed_settings(self.receipt, self._with_origins(self.receipt))

    def _with_origins(self, receipt: Receipt) -> Receipt:
        """Fill in the fields of a receipt that say what this run's outputs come from."""
        inputs = dict(self._host.signatures)
        is_host_needed = self._host.has_post_action
        for name, path in sorted(self.tree.sources):
            if name in self.tree.elsewhere and name not in self.tree.given:
                is_host_needed = True
            if path not in self._host.ignored:
                with suppress(OSError):
                    inputs[name] = self.fingerprints.sha256(path)[:_SHORT]
        versions = {name: library_versions((name,)) for name in self.libraries}
        return receipt._replace(
            inputs=inputs,
            chosen_options=self.job.option_texts(),
            documents=self.tree.documents,
            versions={"cartbuild": code_signature(), **versions},
            needs_host=is_host_needed,
            is_in_variant=self._host.is_in_variant,
        )

    def _after_post_actions(self) -> Receipt:
        """What a post-action has made of an output, such as a signed cart, is no damage."""
        if not self._host.has_post_action:
            return self.receipt
        outputs = {path: [self.hash_of(path)] for path in self.receipt.outputs}
        return self.receipt._replace(outputs=outputs)


def commit(staging: Staging, builds: Sequence[IncrementalBuild]) -> None:
    """Replace the outputs that these builds have added to `staging`."""
    staged = [(build, build.staged) for build in builds if build.staged]
    for build, link in staged:
        build.remove_obsolete(link)
    staging.commit()
    for build, link in staged:
        for path, content in link.changed.items():
            build.fingerprints.record(path, content)
        build.receipt, build.written = link.receipt, frozenset(link.changed)
