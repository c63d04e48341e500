"""Finding a project's files by pattern. `*` stays in one folder; `**` spans any number."""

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
# Litter left by tools, which only a pattern that spells it out can pack.
_LITTER = re.compile(
    r"\.git|\.cartbuild|\.sconsign.*|\.DS_Store|\._.*|(?i:Thumbs\.db|desktop\.ini)"
    r"|.*~|\..*\.swp|\.#.*|\..*\.cartbuild-tmp|.*" + re.escape(DIFFERENCE_SUFFIX),
    re.DOTALL,
)


class _Step(NamedTuple):
    text: str
    wildcard: re.Pattern[str] | None


def fixed_folders(pattern: str) -> str:
    """Return the leading folders that hold no wildcard: `res/ui` for `res/ui/**/*.png`."""
    folders = pattern.split("/")[:-1]
    first = next((at for at, part in enumerate(folders) if _WILDCARD.search(part)), len(folders))
    return "/".join(folders[:first])


def find_files(
    tree: SourceTree,
    pattern: str,
    diagnostics: list[Diagnostic],
    is_excluded: Callable[[str], bool] = lambda name: False,
) -> list[Source]:
    """Return the files that match, sorted by name. Links are followed; a loop ends the descent.

    `is_excluded` is asked of files, and of folders with a `/` at the end of their names.
    """
    steps = [_step(part) for part in unicodedata.normalize("NFC", pattern).split("/")]
    if steps[-1].text == "**":
        steps.append(_step("*"))
    start = next((at for at, step in enumerate(steps[:-1]) if step.text != ".."), len(steps) - 1)
    found: list[Source] = []
    # Each pending folder comes with the steps that may apply in it, and the folders above it.
    pending = [("../" * start, {start}, {_identity(os.path.join(tree.root, "../" * start))})]
    for visited, (prefix, positions, ancestors) in enumerate(pending):
        if len(found) > MAX_FILES or visited > MAX_FOLDERS:
            break
        active = _active(steps, positions)
        listing = tree.list(prefix[:-1])
        for base in _names_to_try(steps, active, listing):
            entry = listing[base]
            reached = _advance(steps, active, base)
            name = prefix + base
            if entry.kind is Kind.FOLDER:
                deeper = reached - {len(steps)}
                if not deeper or is_excluded(name + "/"):
                    continue
                identity = _identity(entry.path)
                spelled_out = {at + 1 for at in active if steps[at].text == base} & deeper
                if identity in ancestors:
                    continue
                if deeper != spelled_out and tree.is_build_folder(name, entry):
                    deeper = spelled_out
                if deeper:
                    pending.append((name + "/", deeper, ancestors | {identity}))
            elif len(steps) not in reached or is_excluded(name):
                continue
            elif entry.kind is Kind.OUTPUT and _WILDCARD.search(pattern):
                tree.skipped_outputs.add(entry.path)
            elif entry.kind is Kind.DANGLING:
                diagnostics.append(error(name, "is a link to nothing; repair it or remove it"))
            elif entry.kind is Kind.SPECIAL:
                message = "is a FIFO, socket or device, so it is left out; move it or exclude it"
                diagnostics.append(warning("not-a-file", name, message))
            else:
                found.append(tree.use(name, entry.path))
    if len(found) > MAX_FILES or len(pending) > MAX_FOLDERS:
        limits = f"the limit of {MAX_FILES:,} files or {MAX_FOLDERS:,} folders"
        raise failure(tree.root, f"{quote(pattern)} reaches more than {limits}; narrow it")
    return sorted(found)


def _step(text: str) -> _Step:
    if not _WILDCARD.search(text):
        return _Step(text, None)
    return _Step(text, re.compile(fnmatch.translate(text.replace("[^", "[!"))))


def _active(steps: Sequence[_Step], positions: Iterable[int]) -> set[int]:
    """`**` may match no folder at all, so the step after it applies too."""
    active = set()
    for at in positions:
        while steps[at].text == "**":
            active.add(at)
            at += 1
        active.add(at)
    return active


def _names_to_try(
    steps: Sequence[_Step], active: Collection[int], names: Collection[str]
) -> Iterable[str]:
    """Look plain names up, or many patterns in one large folder would take quadratic time."""
    if any(steps[at].wildcard for at in active):
        return names
    return sorted({steps[at].text for at in active if steps[at].text in names})


def _advance(steps: Sequence[_Step], active: Iterable[int], name: str) -> set[int]:
    reached = set()
    litter = _LITTER.fullmatch(name)
    for at in active:
        text, wildcard = steps[at]
        if text == name or (wildcard and not litter and wildcard.match(name)):
            reached.add(at if text == "**" else at + 1)
    return reached


def _identity(folder: str) -> object:
    return file_identity(folder, file_stamp(folder))
