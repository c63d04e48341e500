"""What a target hands to the engine: a job, whose plan lists conversions and one link step."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from cartbuild.core.files import name_to_text
from cartbuild.core.items import Conversion, Facts, Item, Source
from cartbuild.core.report.diagnostics import Diagnostic
from cartbuild.core.report.policy import Policy

if TYPE_CHECKING:
    from cartbuild.core.read.tree import SourceTree
    from cartbuild.core.state.workspace import Workspace


class Linked(NamedTuple):
    summary: Facts  # "size" in bytes, a count of "files", and whatever else --json reports
    diagnostics: Sequence[Diagnostic] = ()


class Plan(NamedTuple):
    items: Sequence[Item]  # all that the link step reads
    link: Callable[[Workspace], Linked]
    recipe: object  # all else that the link step depends on, signed by its repr
    diagnostics: Sequence[Diagnostic] = ()
    outputs: Sequence[str] = ()  # the files it will write in the job's folder
    parts: Mapping[str, Sequence[Item]] = {}  # items by the name that `scons --tree` gives them

    @property
    def conversions(self) -> list[Conversion]:
        return [item for item in self.items if isinstance(item, Conversion)]

    @property
    def stored(self) -> list[Source]:
        return [item for item in self.items if isinstance(item, Source)]


Outline = Callable[["SourceTree", "Job"], Sequence[str]]


class Job(NamedTuple):
    """What is known of a build before its project is read. All paths are absolute."""

    target: str  # "xhgc", "prometeu", ...
    project: str  # the file that describes it, in the project's folder
    output: str  # a file or a folder
    files: Mapping[str, bytes]  # outputs with fixed names, and how each one's content begins
    plan: Callable[[SourceTree, Job], Plan]
    state: str  # the folder for its intermediates
    lock: str | None = None
    folder: str | None = None  # where the output is a tree of files, its root
    default_lock: str | None = None  # where `verify` looks, so no outdated lock may stay there
    options: object = None  # all that the user chose for it besides paths, compared by its repr
    # Where planning a tree is slow: a few of its files, with one under each entry of its root.
    outline: Outline | None = None

    @property
    def project_name(self) -> str:
        return name_to_text(os.path.basename(self.project))


class Request(NamedTuple):
    """A job as a front end asks for it."""

    job: Job
    policy: Policy
    # Files that the same command writes besides, and how the content of each begins.
    extra_outputs: Mapping[str, bytes] = {}
