"""Write the files that tests make: reference screens, shots, differences and the transcript."""

import os
import re
import struct
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from cartbuild.core.files import describe, read_chunks, relative_to, shown
from cartbuild.core.read.globbing import DIFFERENCE_SUFFIX
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic, error, quote
from cartbuild.core.state.fingerprints import fingerprint, fingerprint_file
from cartbuild.core.state.receipt import state_of
from cartbuild.core.state.trailer import encode_trailer, read_trailer
from cartbuild.core.writing import IsOurs, remove_file, write_files
from cartbuild.simulator.display.shapes import SCREEN
from cartbuild.simulator.testing.run import Result, Shot
from cartbuild.simulator.testing.scenario import Scenario

DIFFERENCES_FOLDER = "differences"
_PNG_HEAD = struct.Struct(">8s4x4sII")  # the signature, "IHDR", width, height


class Saving(NamedTuple):
    """The options that say where a test's files are written. All paths are absolute."""

    tested: str  # the project's file or the cart, to name in advice
    differences: str  # a folder
    record: str | None = None  # the folder of --record
    update: bool = False
    inputs: Mapping[str, str] = {}  # the names of the project's files, by path; none is replaced

    def advice(self, scenario: Scenario, seed: int) -> str:
        """Return the command that saves a scenario's reference screens, for use in a message."""
        project = self.tested.removesuffix(f"{os.sep}pack.json")
        command = f"cartbuild test {_as_argument(project)} {_as_argument(scenario.path)}"
        if seed and scenario.seed is None:
            command += f" --seed {seed}"
        return f"`{command} --update`"

    def difference_path(self, scenario: str, line: int) -> str:
        """Return where to save the picture for an `expect screen` that failed at this line."""
        return os.path.join(self.differences, f"{self._stem(scenario)}-{line}{DIFFERENCE_SUFFIX}")

    def remove_old_differences(self, scenario: str) -> None:
        """Delete the pictures of differences that an earlier run of this scenario left."""
        ours = re.compile(re.escape(self._stem(scenario)) + r"-\d+" + re.escape(DIFFERENCE_SUFFIX))
        with suppress(OSError):
            for name in filter(ours.fullmatch, os.listdir(self.differences)):
                remove_file(os.path.join(self.differences, name), _IS_OURS["difference"])
            if not self.record:
                os.rmdir(self.differences)

    def _stem(self, scenario: str) -> str:
        """Return the start of a picture's name: "a.b" for the scenario tests/a/b.scenario.

        It includes the folders, because two folders may have scenarios of the same name.
        """
        stem = os.path.splitext(relative_to(scenario, os.path.dirname(self.tested)))[0]
        parts = [part for part in re.split(r"[\\/:]", stem) if part not in ("", "..")]
        if "tests" in parts[:-1]:
            parts = parts[parts.index("tests") + 1 :]
        return ".".join(parts)


def save_files(results: Sequence[Result], saving: Saving) -> tuple[list[str], list[Diagnostic]]:
    """Write the files of all tests. Return the references that were written, and any problems."""
    shots = [shot for result in results for shot in result.shots]
    chosen, problems = _choose_pictures(shots)
    references = []
    for shot in chosen:
        if shot.kind == "match":
            continue
        try:
            write_files({shot.path: [shot.content]}, _IS_OURS[shot.kind], saving.inputs)
            if shot.kind == "reference":
                references.append(shot.path)
        except (CartbuildError, OSError) as problem:
            problems += describe(problem, shot.path)
    if saving.record:
        path = os.path.join(saving.record, "transcript.txt")
        try:
            _save_transcript(path, _transcript(results), saving.inputs)
        except (CartbuildError, OSError) as problem:
            problems += describe(problem, path)
    return references, problems


def _as_argument(path: str) -> str:
    """Write a path as it would be typed in a command."""
    text = shown(path)
    if re.search(r"[^\w./\\:-]", text):
        return f'"{text}"'
    return text


def _choose_pictures(shots: Sequence[Shot]) -> tuple[list[Shot], list[Diagnostic]]:
    """Choose one picture for each path. A shot or difference whose path is taken gets a number."""
    references = [shot for shot in shots if shot.kind in ("reference", "match")]
    others = [shot for shot in shots if shot.kind in ("shot", "difference")]
    chosen, problems = _choose_references(references)
    for shot in others:
        path = _free_path(shot, chosen)
        chosen.setdefault(path.casefold(), shot._replace(path=path))
        if path != shot.path:
            fact = f"another picture is called {quote(shown(shot.path))}"
            message = f"{fact}, so this one is saved as {quote(shown(path))}"
            problems.append(Diagnostic("note", shot.scenario, message, shot.line))
    return list(chosen.values()), problems


def _free_path(shot: Shot, chosen: Mapping[str, Shot]) -> str:
    """Return the first of a.png, a-2.png and so on that is free, or has the same picture."""
    stem, suffix = os.path.splitext(shot.path)
    path = shot.path
    number = 1
    while path.casefold() in chosen and chosen[path.casefold()].content != shot.content:
        number += 1
        path = f"{stem}-{number}{suffix}"
    return path


def _choose_references(shots: Sequence[Shot]) -> tuple[dict[str, Shot], list[Diagnostic]]:
    """Choose one reference for each path. If two steps expect different screens, save neither.

    The keys are paths with their case folded, because Windows and macOS ignore case.
    """
    chosen: dict[str, Shot] = {}
    errors = []
    for shot in sorted(shots, key=lambda each: each.kind == "match"):
        first = chosen.setdefault(shot.path.casefold(), shot)
        if first.kind == "reference" and (first.content, first.path) != (shot.content, shot.path):
            chosen[shot.path.casefold()] = first._replace(kind="match")
            other_step = f"{shown(first.scenario)}:{first.line}"
            fact = f"{other_step} expects another screen as {quote(shown(first.path))}"
            message = f"{fact}, so neither is saved; give each its own name"
            errors.append(error(shot.scenario, message, shot.line))
    return chosen, errors


def _transcript(results: Sequence[Result]) -> bytes:
    """Join the logs of the tests. If there are several, each starts with its test's name."""
    lines = []
    for result in results:
        if len(results) > 1:
            lines.append(f"# {result.name}\n")
        lines += [f"{line}\n" for line in result.lines]
    return "".join(lines).encode(errors="replace")


def _save_transcript(path: str, text: bytes, inputs: Mapping[str, str]) -> None:
    """Write the transcript, but do not replace a file that cartbuild did not write.

    A transcript looks just like a log from a real board, so its hash is stored to recognise it.
    """
    record = f"{state_of(path)}.sha256"
    digest = fingerprint([text]).sha256

    def is_ours(existing: str) -> bool:
        return fingerprint_file(existing).sha256 in (digest, read_trailer(record))

    write_files({path: [text], record: [encode_trailer(digest)]}, is_ours, inputs)


def _is_png_of_screen_size(path: str) -> bool:
    head = b"".join(read_chunks(path, size=_PNG_HEAD.size)).ljust(_PNG_HEAD.size, b"\0")
    signature, _, width, height = _PNG_HEAD.unpack(head)
    return signature.startswith(b"\x89PNG") and (width, height) == SCREEN.size


def _is_screenshot(path: str) -> bool:
    """Tell whether cartbuild saved this PNG. Its first text chunk comes right after the header."""
    return _is_png_of_screen_size(path) and b"cartbuild-" in b"".join(read_chunks(path, size=64))


# For each kind of picture, the test that an existing file must pass to be replaced.
_IS_OURS: dict[str, IsOurs] = {
    "shot": _is_screenshot,
    # The scenario names this very file, and an optimiser may have dropped our chunks from it.
    "reference": lambda path: _is_png_of_screen_size(path) or not os.path.getsize(path),
    "difference": lambda path: DIFFERENCE_SUFFIX.removesuffix(".png") in os.path.basename(path),
}
