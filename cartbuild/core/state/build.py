"""One run of one job. SCons asks it what is up to date, and tells it what to run and when."""

import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import suppress

from cartbuild.core.diagnostics import Diagnostic, failure, has_errors, raise_errors
from cartbuild.core.files import relative_to, remove_if_present, shown, temporary_beside
from cartbuild.core.plan import Item, Job, Plan
from cartbuild.core.policy import Policy
from cartbuild.core.state import ownership
from cartbuild.core.state.fingerprints import Fingerprints
from cartbuild.core.state.intermediates import Blob, Intermediates
from cartbuild.core.state.mutex import MUTEX_NAME
from cartbuild.core.state.receipt import RECEIPT_NAME, write_receipt
from cartbuild.core.state.signatures import code_signature, sign

_FINGERPRINTS_NAME = "fingerprints"


class Build:
    def __init__(self, job: Job, plan: Plan, policy: Policy) -> None:
        self.job, self.plan, self._policy, self._state = job, plan, policy, job.state
        self.fingerprints = Fingerprints(
            os.path.join(job.state, _FINGERPRINTS_NAME), code_signature()
        )
        self.intermediates = Intermediates(job.state, self.fingerprints)
        self.receipt = ownership.last_receipt(job)
        self._notes: list[Diagnostic] = []

    def diagnostics(self) -> list[Diagnostic]:
        """Taken from the plan and the receipt, so an up-to-date build repeats its warnings."""
        return self._policy.apply([*self.plan.diagnostics, *self.receipt.diagnostics, *self._notes])

    def is_linked(self, host: object) -> bool:
        """Are the outputs up to date? `host` is what the host build has added to the step."""
        try:
            same_inputs = self._signature(self._blobs(), host) == self.receipt.signature
        except (OSError, LookupError):
            return False
        return same_inputs and not any(self._damaged()) and not has_errors(self.diagnostics())

    def explain(self) -> str:
        """Why they are not."""
        if not self.receipt.signature:
            return "it has not been built"
        try:
            before, after = self.receipt.inputs, _hashes_by_name(self._blobs())
        except (OSError, LookupError):
            return "an input is out of date"
        reasons = [f"`{name}' is no longer an input" for name in before if name not in after]
        for name, digest in after.items():
            if before.get(name) != digest:
                reasons.append(f"`{name}' {'changed' if name in before else 'is a new input'}")
        reasons = reasons or [f"`{shown(path)}' is missing or damaged" for path in self._damaged()]
        return ", ".join(reasons) or "its settings or other dependencies changed"

    def link(self, host: object) -> list[str]:
        """Run the link step, and return the outputs that it changed."""
        from cartbuild.core.state.workspace import Workspace  # most runs never link

        # A pre-action, or the user, may have touched a file since we first looked.
        for source in self.plan.stored:
            self.fingerprints.refresh(source.path)
        try:
            blobs = self._blobs()
        except LookupError as stale:
            message = "failed to convert, or changed during the build; build again"
            raise failure(stale.args[0], message) from None
        before = self.receipt.outputs
        workspace = Workspace(self._state, self.fingerprints, self.intermediates, blobs, before)
        linked = self.plan.link(workspace)
        raise_errors(self._policy.apply([*self.plan.diagnostics, *linked.diagnostics]))
        after = {path: [content.sha256] for path, content in workspace.outputs.items()}
        if self.job.folder:
            # Claim the new files first, so that a killed build leaves none unaccounted for.
            claimed = {**before, **{p: [*before.get(p, ()), *after[p]] for p in workspace.staged}}
            write_receipt(self._state, self.receipt._replace(outputs=claimed, signature=""))
        obsolete = {path: hashes for path, hashes in before.items() if path not in after}
        ownership.remove_ours(obsolete, self.job.folder)
        message = "is no longer an output, but was edited, so it stays; delete it if unwanted"
        self._notes = [Diagnostic("note", p, message) for p in obsolete if os.path.isfile(p)]
        ownership.refuse_unfit(workspace.staged)
        workspace.publish()
        self.receipt = self.receipt._replace(
            outputs=after,
            signature=self._signature(blobs, host),
            inputs=_hashes_by_name(blobs),
            summary=linked.summary,
            diagnostics=linked.diagnostics,
        )
        return list(workspace.staged)

    def close(self, linked: bool) -> None:
        """Record a link that is complete. Drop temporary files and unwanted intermediates."""
        keep = {os.path.basename(self.intermediates.path_of(c)) for c in self.plan.conversions}
        keep |= {RECEIPT_NAME, MUTEX_NAME, _FINGERPRINTS_NAME}
        with suppress(OSError):  # the outputs are right without any of this
            for name in set(os.listdir(self._state)) - keep:
                path = os.path.join(self._state, name)
                (shutil.rmtree if os.path.isdir(path) else os.remove)(path)
            for path in self.job.files:
                remove_if_present(temporary_beside(path))
            if linked:
                write_receipt(self._state, self.receipt)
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

    def _signature(self, blobs: Mapping[Item, Blob], host: object) -> str:
        contents = [(blob.sha256, blob.facts) for blob in blobs.values()]
        files = [relative_to(path, self._state) for path in self.job.files]
        return sign(code_signature(), self.plan.recipe, contents, files, host)

    def _damaged(self) -> Iterator[str]:
        for path, hashes in self.receipt.outputs.items():
            with suppress(OSError):
                if self.fingerprints.of(path).sha256 in hashes:
                    continue
            yield path


def _hashes_by_name(blobs: Mapping[Item, Blob]) -> dict[str, str]:
    return {item.name: blob.sha256[:12] for item, blob in blobs.items()}
