"""What passes between the front ends, the targets and the engine.

A front end asks for a `Job` with a `Request`. The job's target reads the project and returns a
`Plan`. The engine carries the plan out, and answers with an `Outcome`.
"""

import os
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from cartbuild.core.files import name_to_text, relative_to
from cartbuild.core.items import Conversion, Facts, Item, Source
from cartbuild.core.report.diagnostics import Diagnostic, has_errors
from cartbuild.core.report.policy import Policy

if TYPE_CHECKING:
    from cartbuild.core.read.tree import SourceTree
    from cartbuild.core.state.workspace import Workspace


class Linked(NamedTuple):
    """What a link function reports."""

    summary: Facts  # "size" in bytes, a count of "files", and whatever else --json reports
    diagnostics: Sequence[Diagnostic] = ()


class Plan(NamedTuple):
    """The conversions that a job needs, and the one link step that follows them."""

    items: Sequence[Item]  # all that the link step reads
    link: Callable[["Workspace"], Linked]
    recipe: object  # all else that the link step depends on, signed by its repr
    diagnostics: Sequence[Diagnostic] = ()
    outputs: Sequence[str] = ()  # the files it will write in the job's folder
    parts: Mapping[str, Sequence[Item]] = {}  # items by the name that `scons --tree` gives them
    # Drops those of the engine's own warnings that the project has silenced.
    unsilenced: Callable[[Iterable[Diagnostic]], list[Diagnostic]] = list

    @property
    def conversions(self) -> list[Conversion]:
        """The items that have to be converted."""
        return [item for item in self.items if isinstance(item, Conversion)]

    @property
    def stored(self) -> list[Source]:
        """The items that are read as they are."""
        return [item for item in self.items if isinstance(item, Source)]


Outline = Callable[["SourceTree", "Job"], Sequence[str]]


class Job(NamedTuple):
    """What is known of a build before its project is read. All paths are absolute."""

    target: str  # "xhgc", "prometeu", ...
    project: str  # the file that describes it
    root: str  # the project's folder, where its globs start
    output: str  # a file or a folder
    # The outputs with fixed names, each with its mark: the bytes that such a file begins with.
    # None is for a file that has no mark, and an empty mark for one whose name is enough.
    files: Mapping[str, bytes | None]
    plan: Callable[["SourceTree", "Job"], Plan]
    state: str  # the folder for its intermediates
    lock: str | None = None
    folder: str | None = None  # where the output is a tree of files, its root
    default_lock: str | None = None  # where `verify` looks, so no outdated lock may stay there
    # Everything else that the plan depends on, by the user's names for it. Compared by its repr.
    options: Mapping[str, object] = {}
    given: Mapping[str, str] = {}  # files from elsewhere, by the names they have in the project
    # Where planning a tree is slow: a few of its files, with one under each entry of its root.
    outline: Outline | None = None

    @property
    def project_name(self) -> str:
        """The name of the project's file, as messages and the SourceTree know it."""
        return name_to_text(os.path.basename(self.project))

    @property
    def verb(self) -> str:
        """The first word of the link step's progress line."""
        return "Linking" if self.lock else "Writing"

    def option_texts(self) -> dict[str, str]:
        """Return how the job was asked for: its options and paths, but not what its inputs hold.

        The paths are relative, so that a project that is moved gives the same answer.
        """
        paths = {"project": self.project, "root": self.root, "lock": self.lock}
        paths |= {f"file {name}": path for name, path in self.given.items()}
        texts = {name: relative_to(path, self.state) for name, path in paths.items() if path}
        for name, value in self.options.items():
            if value is not None and value is not False:  # which both mean "not given"
                texts[name] = repr(value)
        return texts


class Request(NamedTuple):
    """A job as a front end asks for it."""

    job: Job
    policy: Policy
    # Files that the same command writes besides, each with its mark.
    extra_outputs: Mapping[str, bytes | None] = {}


class Step(NamedTuple):
    """A conversion or a link that is about to run."""

    line: str  # "Converting res/a.png"
    number: int  # from 1
    total: int
    explain: Callable[[], str]  # returns the reason why it runs


class Outcome(NamedTuple):
    """What came of a build."""

    job: Job | None  # None if the request itself was wrong
    diagnostics: Sequence[Diagnostic]
    summary: Mapping[str, Any] = {}
    converted: Sequence[str] = ()  # the names of the conversions that ran
    linked: Sequence[str] = ()  # the paths of the outputs that were linked
    outputs: Collection[str] = ()  # the paths of all the outputs that have fixed names
    inputs: Mapping[str, str] = {}  # the name of each file that the plan read, by its path
    folders: Collection[str] = ()  # the folders that the plan looked into
    links: Collection[str] = ()  # the symbolic links in those folders
    hashes: Mapping[str, str] = {}  # of the inputs by name, after a build that succeeded

    @property
    def ok(self) -> bool:
        """Whether the outputs are now up to date."""
        return not has_errors(self.diagnostics)
