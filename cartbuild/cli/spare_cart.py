"""Where `test` and `run` build: at the output, unless that holds a cart made in another way.

A release cart, stripped or signed, must outlast a quick test. The two commands then build a spare
cart among the output's state, and write nothing else.
"""

import os
from collections.abc import Callable, Mapping

from cartbuild.core.ownership import last_receipt
from cartbuild.core.plan import Job, Plan, Request
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.diagnostics import Diagnostic
from cartbuild.core.state.fingerprints import Fingerprints
from cartbuild.core.state.mutex import locked
from cartbuild.core.state.receipt import spare_folder

_LEFT_ALONE = (
    "was built with other options or files, or by another program, so it stays as it is, and the "
    "simulator gets a cart of its own; to run this one, name it in place of the project"
)


def redirect_to_spare_cart(requests: list[Request], job_at: Callable[[str], Job]) -> list[Request]:
    """Return the requests, or one for a spare cart. `job_at` gives the job for another output."""
    wanted = requests[0].job
    with locked(wanted.state, wanted.output):  # a build under way decides what the output holds
        if not _is_built_otherwise(wanted):
            return requests
    spare = job_at(os.path.join(spare_folder(wanted.state), os.path.basename(wanted.output)))

    def plan_with_note(tree: SourceTree, job: Job) -> Plan:
        plan = spare.plan(tree, job)
        note = Diagnostic("note", wanted.output, _LEFT_ALONE)
        return plan._replace(diagnostics=[note, *plan.diagnostics])

    # No wildcard may pack the real outputs, just as in a build of them.
    outputs = [*wanted.files, *requests[0].extra_outputs, *last_receipt(wanted).outputs]
    job = spare._replace(plan=plan_with_note, given=wanted.given)
    return [Request(job, requests[0].policy, dict.fromkeys(outputs, b""))]


def _is_built_otherwise(job: Job) -> bool:
    """Return whether there is an output that this job, with these options, did not leave."""
    if not os.path.isfile(job.output):
        return False
    receipt = last_receipt(job)
    if receipt.needs_host or _shaping(receipt.chosen_options) != _shaping(job.option_texts()):
        return True
    return Fingerprints(job.state).sha256(job.output) not in receipt.outputs.get(job.output, ())


def _shaping(options: Mapping[str, str]) -> dict[str, str]:
    """A profile changes the warnings alone, so `test --profile` may still use the same cart."""
    return {name: text for name, text in options.items() if name != "profile"}
