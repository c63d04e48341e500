"""Find a project's files by a glob pattern.

`*` stays within one folder, and `**` spans any number of folders. A pattern is split at its slashes
into steps. A position is the number of the step that the next name in a path must match, and a path
matches when it has passed the last step. After a `**`, several positions are possible at once.
"""

import fnmatch
import os
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple

from cartbuild.core.items import Source
from cartbuild.core.read.tree import Kind, SourceTree
from cartbuild.core.report.diagnostics import Diagnostic, error, failure, quote, warning
from cartbuild.core.state.stamps import file_identity, file_stamp

MAX_FILES = 50_000
MAX_FOLDERS = 50_000
DIFFERENCE_SUFFIX = ".cartbuild.diff.png"  # of the pictures that a failed test leaves
_WILDCARD = re.compile(r"[*?]|\[.+\]")
# Files that tools leave behind. No wildcard matches them, but a pattern may give their exact name.
_JUNK = re.compile(
    r"\.git|\.cartbuild|\.sconsign.*|\.DS_Store|\._.*|(?i:Thumbs\.db|desktop\.ini)"
    r"|.*~|\..*\.swp|\.#.*|\..*\.cartbuild-tmp|.*" + re.escape(DIFFERENCE_SUFFIX),
    re.DOTALL,
)


class _Step(NamedTuple):
    """The part of a pattern between two slashes."""

    text: str
    wildcard: re.Pattern[str] | None  # None for a plain name


class _Folder(NamedTuple):
    """A folder that the search has to look into."""

    prefix: str  # its name and a slash, or nothing for the project's own folder
    positions: set[int]
    ancestors: set[object]  # the identities of this folder and those above it, to notice a loop


def fixed_folders(pattern: str) -> str:
    """Return the leading folders that hold no wildcard: `res/ui` for `res/ui/**/*.png`."""
    fixed = []
    for folder in pattern.split("/")[:-1]:
        if _WILDCARD.search(folder):
            break
        fixed.append(folder)
    return "/".join(fixed)


def find_files(
    tree: SourceTree,
    pattern: str,
    diagnostics: list[Diagnostic],
    is_excluded: Callable[[str], bool] = lambda name: False,
) -> list[Source]:
    """Return the files that match, sorted by name. Symbolic links are followed, except in a loop.

    `is_excluded` is called with the names of files, and of folders with a `/` at the end.
    """
    steps = _parse(pattern)
    found: list[Source] = []
    folders = [_first_folder(tree, steps)]
    for folder in folders:  # the list grows as the loop runs
        positions = _active_positions(steps, folder.positions)
        listing = tree.list(folder.prefix.removesuffix("/"))
        for base in _names_to_try(steps, positions, listing):
            entry = listing[base]
            name = folder.prefix + base
            reached = _advance(steps, positions, base)
            if entry.kind is Kind.FOLDER:
                inside = reached - {len(steps)}
                if not inside or is_excluded(name + "/"):
                    continue
                identity = _identity(entry.path)
                if identity in folder.ancestors:
                    continue
                # A build folder is entered only by the steps that give its exact name.
                by_name = inside & {at + 1 for at in positions if steps[at].text == base}
                if inside != by_name and tree.is_build_folder(name, entry):
                    inside = by_name
                if inside:
                    folders.append(_Folder(name + "/", inside, folder.ancestors | {identity}))
            elif len(steps) not in reached or is_excluded(name):
                continue
            elif entry.kind is Kind.OUTPUT and _WILDCARD.search(pattern):
                tree.skipped_outputs.add(entry.path)
            elif entry.kind is Kind.DANGLING:
                diagnostics.append(error(name, "is a link to nothing; fix it or remove it"))
            elif entry.kind is Kind.SPECIAL:
                message = "is a FIFO, socket or device, so it is left out; move it or exclude it"
                diagnostics.append(warning("not-a-file", name, message))
            else:
                found.append(tree.use(name, entry.path))
        if len(found) > MAX_FILES or len(folders) > MAX_FOLDERS:
            limits = f"the limit of {MAX_FILES:,} files or {MAX_FOLDERS:,} folders"
            raise failure(tree.root, f"{quote(pattern)} reaches more than {limits}; narrow it")
    return sorted(found)


def _parse(pattern: str) -> list[_Step]:
    """Split a pattern into its steps. A `**` at the end means `**/*`."""
    parts = unicodedata.normalize("NFC", pattern).split("/")
    if parts[-1] == "**":
        parts.append("*")
    steps = []
    for part in parts:
        wildcard = None
        if _WILDCARD.search(part):
            wildcard = re.compile(fnmatch.translate(part.replace("[^", "[!")))
        steps.append(_Step(part, wildcard))
    return steps


def _first_folder(tree: SourceTree, steps: Sequence[_Step]) -> _Folder:
    """Return where the search starts: the project's folder, or higher if `../` leads the steps."""
    position = 0
    while position < len(steps) - 1 and steps[position].text == "..":
        position += 1
    prefix = "../" * position
    return _Folder(prefix, {position}, {_identity(os.path.join(tree.root, prefix))})


def _active_positions(steps: Sequence[_Step], positions: Iterable[int]) -> set[int]:
    """Add to `positions` the one after each `**`, because `**` may match no folder at all."""
    active = set()
    for at in positions:
        while steps[at].text == "**":
            active.add(at)
            at += 1
        active.add(at)
    return active


def _names_to_try(
    steps: Sequence[_Step], positions: Collection[int], names: Collection[str]
) -> Iterable[str]:
    """Return those of a folder's names that may match.

    Plain names are looked up, since many patterns in one large folder would take quadratic time.
    """
    if any(steps[at].wildcard for at in positions):
        return names
    return sorted({steps[at].text for at in positions if steps[at].text in names})


def _advance(steps: Sequence[_Step], positions: Iterable[int], name: str) -> set[int]:
    """Return the positions that are reached by matching `name` at each of `positions`."""
    reached = set()
    is_junk = _JUNK.fullmatch(name)
    for at in positions:
        text, wildcard = steps[at]
        if text == name or (wildcard and not is_junk and wildcard.match(name)):
            if text == "**":  # it may match further folders
                reached.add(at)
            else:
                reached.add(at + 1)
    return reached


def _identity(folder: str) -> object:
    """Return a value that is the same for every path to one folder."""
    return file_identity(folder, file_stamp(folder))
