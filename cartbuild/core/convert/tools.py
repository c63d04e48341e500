"""Run an outside program, such as a compiler, on one file."""

import os
import subprocess
import tempfile
from collections.abc import Sequence
from typing import NamedTuple

from cartbuild.core.files import TEMPORARY_SUFFIX, beneath, read_chunks, text_to_name
from cartbuild.core.items import Program, Source
from cartbuild.core.report.diagnostics import failure

# Among a program's arguments, these stand for the names of its input and output files.
INPUT = "{input}"
OUTPUT = "{output}"
_TIMEOUT_SECONDS = 120


class Finished(NamedTuple):
    """The result of an outside program: its exit status, all that it printed, and its output."""

    status: int
    said: str
    output: bytes  # empty if it wrote none


def run_tool(
    tool: Source, arguments: Sequence[str], name: str, content: bytes, scratch: str
) -> Finished:
    """Run `tool` on a file that has this relative `name` and `content`.

    The file is written to a new folder in `scratch`, and the tool runs there. So it sees the same
    names in every checkout, and never finds an old output.
    """
    environment = None
    if isinstance(tool, Program):
        environment = tool.environment
    argument = text_to_name(name)
    if name.startswith("-"):  # it would be taken for an option
        argument = f"./{argument}"
    files = {INPUT: argument, OUTPUT: f"{argument}.out"}
    with tempfile.TemporaryDirectory(TEMPORARY_SUFFIX, dir=scratch) as folder:
        copy = beneath(folder, name)
        os.makedirs(os.path.dirname(copy), exist_ok=True)
        with open(copy, "wb") as stream:
            stream.write(content)
        try:
            done = subprocess.run(
                [tool.path, *(files.get(each, each) for each in arguments)],
                cwd=folder,
                env=environment,
                timeout=_TIMEOUT_SECONDS,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
            )
        except (OSError, subprocess.TimeoutExpired) as problem:
            why = getattr(problem, "strerror", None) or f"no result in {_TIMEOUT_SECONDS} seconds"
            message = f"{tool.name} cannot be run ({why}); use one that is built for this system"
            raise failure(tool.path, message) from None
        output = b""
        if os.path.isfile(f"{copy}.out"):
            output = b"".join(read_chunks(f"{copy}.out"))
    return Finished(done.returncode, done.stdout.decode(errors="replace").strip(), output)
