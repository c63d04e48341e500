"""Running an outside program on one file, for a conversion."""

import os
import subprocess
import tempfile
from collections.abc import Sequence
from typing import NamedTuple

from cartbuild.core.files import TEMPORARY_SUFFIX, beneath, read_chunks, text_to_name
from cartbuild.core.items import Program, Source
from cartbuild.core.report.diagnostics import failure

INPUT, OUTPUT = "{input}", "{output}"
_SECONDS = 120


class Finished(NamedTuple):
    """What an outside program left: its exit status, all that it printed, and its output."""

    status: int
    said: str
    output: bytes  # empty if it wrote none


def run_tool(
    tool: Source, arguments: Sequence[str], name: str, content: bytes, scratch: str
) -> Finished:
    """Run `tool` on a copy of `content` under the relative `name`, in a new folder in `scratch`.

    So the tool sees the same names in every checkout, and never finds an old output.
    """
    with tempfile.TemporaryDirectory(TEMPORARY_SUFFIX, dir=scratch) as folder:
        copy = beneath(folder, name)
        os.makedirs(os.path.dirname(copy), exist_ok=True)
        with open(copy, "wb") as stream:
            stream.write(content)
        given = text_to_name(f"./{name}" if name.startswith("-") else name)
        places = {INPUT: given, OUTPUT: f"{given}.out"}
        try:
            done = subprocess.run(
                [tool.path, *(places.get(each, each) for each in arguments)],
                cwd=folder,
                env=tool.environment if isinstance(tool, Program) else None,
                timeout=_SECONDS,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
            )
        except (OSError, subprocess.TimeoutExpired) as problem:
            why = getattr(problem, "strerror", None) or f"no result in {_SECONDS} seconds"
            message = f"{tool.name} cannot be run ({why}); use one that is built for this system"
            raise failure(tool.path, message) from None
        output = b"".join(read_chunks(f"{copy}.out")) if os.path.isfile(f"{copy}.out") else b""
    return Finished(done.returncode, done.stdout.decode(errors="replace").strip(), output)
