"""The files that tests leave: references, shots, pictures of differences, and the transcript."""

import os
import re
import struct
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import count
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
    """What to do with pictures. All paths are absolute."""

    tested: str  # the project's file or the cart, to name in advice
    differences: str  # a folder
    record: str | None = None  # the folder of --record
    update: bool = False
    inputs: Mapping[str, str] = {}  # the names of the project's files, by path; none is replaced

    def advice(self, scenario: Scenario, seed: int) -> str:
        """The command that makes a scenario's references."""
        words = [
            f'"{each}"' if re.search(r"[^\w./\\:-]", each) else each
            for each in map(shown, (self.tested.removesuffix(f"{os.sep}pack.json"), scenario.path))
        ]
        words += ["--seed", str(seed)] if seed and scenario.seed is None else []
        return f"`cartbuild test {' '.join(words)} --update`"

    def difference_path(self, scenario: str, line: int) -> str:
        return os.path.join(self.differences, f"{self._stem(scenario)}-{line}{DIFFERENCE_SUFFIX}")

    def remove_old_differences(self, scenario: str) -> None:
        ours = re.compile(re.escape(self._stem(scenario)) + r"-\d+" + re.escape(DIFFERENCE_SUFFIX))
        with suppress(OSError):
            for name in filter(ours.fullmatch, os.listdir(self.differences)):
                remove_file(os.path.join(self.differences, name), _IS_OURS["difference"])
            if not self.record:
                os.rmdir(self.differences)

    def _stem(self, scenario: str) -> str:
        """Two scenarios of one name, in different folders, get different stems."""
        stem = os.path.splitext(relative_to(scenario, os.path.dirname(self.tested)))[0]
        parts = [part for part in re.split(r"[\\/:]", stem) if part not in ("", "..")]
        return ".".join(parts[parts.index("tests") + 1 :] if "tests" in parts[:-1] else parts)


def save_files(results: Sequence[Result], saving: Saving) -> tuple[list[str], list[Diagnostic]]:
    """Gives the references that were written, and what went wrong. No two pictures share a name."""
    shots = [shot for result in results for shot in result.shots]
    chosen, found = _choose_references(
        [each for each in shots if each.kind in ("reference", "match")]
    )
    for shot in (each for each in shots if each.kind in ("shot", "difference")):
        stem, suffix = os.path.splitext(shot.path)
        for path in (f"{stem}-{n}{suffix}" if n > 1 else shot.path for n in count(1)):
            first = chosen.setdefault(path.casefold(), shot._replace(path=path))
            if first.content == shot.content:
                break
        if path != shot.path:
            fact = f"another picture is called {quote(shown(shot.path))}, so this one is saved as"
            found.append(
                Diagnostic("note", shot.scenario, f"{fact} {quote(shown(path))}", shot.line)
            )
    references = []
    for shot in chosen.values():
        if shot.kind == "match":
            continue
        try:
            write_files({shot.path: [shot.content]}, _IS_OURS[shot.kind], saving.inputs)
            if shot.kind == "reference":
                references.append(shot.path)
        except (CartbuildError, OSError) as problem:
            found += describe(problem, shot.path)
    if saving.record:
        path = os.path.join(saving.record, "transcript.txt")
        text = "".join(f"{line}\n" for line in _transcript(results)).encode(errors="replace")
        try:
            _save_transcript(path, text, saving.inputs)
        except (CartbuildError, OSError) as problem:
            found += describe(problem, path)
    return references, found


def _choose_references(shots: Sequence[Shot]) -> tuple[dict[str, Shot], list[Diagnostic]]:
    """By folded path, as Windows and macOS compare them. One that is contested stays as it is."""
    chosen: dict[str, Shot] = {}
    found = []
    for shot in sorted(shots, key=lambda each: each.kind == "match"):
        first = chosen.setdefault(shot.path.casefold(), shot)
        if first.kind == "reference" and (first.content, first.path) != (shot.content, shot.path):
            chosen[shot.path.casefold()] = first._replace(kind="match")
            other = f"{shown(first.scenario)}:{first.line}"
            fact = (
                f"{other} expects another screen as {quote(shown(first.path))}, so neither is saved"
            )
            found.append(error(shot.scenario, f"{fact}; give each its own name", shot.line))
    return chosen, found


def _transcript(results: Sequence[Result]) -> Iterator[object]:
    for result in results:
        yield from [f"# {result.name}"] if len(results) > 1 else []
        yield from result.lines


def _save_transcript(path: str, text: bytes, inputs: Mapping[str, str]) -> None:
    """A transcript has no mark, and looks like a board's own log. So its hash is recorded."""
    record = f"{state_of(path)}.sha256"
    digest = fingerprint([text]).sha256

    def is_ours(existing: str) -> bool:
        return fingerprint_file(existing).sha256 in (digest, read_trailer(record))

    write_files({path: [text], record: [encode_trailer(digest)]}, is_ours, inputs)


def _png_size(path: str) -> tuple[int, ...]:
    head = b"".join(read_chunks(path, size=_PNG_HEAD.size)).ljust(_PNG_HEAD.size, b"\0")
    signature, _, *size = _PNG_HEAD.unpack(head)
    return tuple(size) if signature.startswith(b"\x89PNG") else ()


def _is_screenshot(path: str) -> bool:
    """The names of our text chunks come before the pixels."""
    return _png_size(path) == SCREEN[2:] and b"cartbuild-" in b"".join(read_chunks(path, size=64))


_IS_OURS: dict[str, IsOurs] = {
    "shot": _is_screenshot,
    # The scenario names this very file, and an optimiser may have dropped our chunks from it.
    "reference": lambda path: _png_size(path) == SCREEN[2:] or not os.path.getsize(path),
    "difference": lambda path: DIFFERENCE_SUFFIX.removesuffix(".png") in os.path.basename(path),
}
