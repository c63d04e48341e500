"""Where `test` and `run` build: at the output, unless that holds a cart made in another way.

A release cart, stripped or signed, must outlast a quick test. The two commands then build a spare
cart among the output's state, and write nothing else.
"""

import os
from collections.abc import Callable

from cartbuild.cli.mutex import build_mutex
from cartbuild.core.ownership import is_built_otherwise, last_receipt
from cartbuild.core.plan import Job, Plan, Request
from cartbuild.core.read.tree import SourceTree
from cartbuild.core.report.diagnostics import Diagnostic
from cartbuild.core.state.receipt import spare_folder

_LEFT_ALONE = (
    "was built with other options or by another program, so it stays as it is, "
    "and the simulator gets a cart of its own"
)


def sparing_the_output(requests: list[Request], job_at: Callable[[str], Job]) -> list[Request]:
    """`job_at` gives the same job for another output."""
    wanted = requests[0]
    with build_mutex(wanted.job):  # a build that is under way decides what the output holds
        if not is_built_otherwise(wanted.job):
            return requests
    image = os.path.join(spare_folder(wanted.job.state), os.path.basename(wanted.job.output))
    spare = job_at(image)

    def plan_with_note(tree: SourceTree, job: Job) -> Plan:
        plan, note = spare.plan(tree, job), Diagnostic("note", wanted.job.output, _LEFT_ALONE)
        return plan._replace(diagnostics=[note, *plan.diagnostics])

    # No wildcard may pack the real outputs, just as in a build of them.
    outputs = [*wanted.job.files, *wanted.extra_outputs, *last_receipt(wanted.job).outputs]
    job = spare._replace(plan=plan_with_note)
    return [Request(job, wanted.policy, dict.fromkeys(outputs, b""))]
