"""Watch mode's memory over many rebuilds, and its CPU use while nothing changes. Linux only."""

import argparse
import os
import tempfile
import time
from pathlib import Path

from measure import CARTBUILD, watching
from projects import SCRIPT, SHAPES, write_project


def main() -> None:
    """Print watch mode's idle CPU time, and its memory over many rebuilds."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shape", nargs="?", default="game", choices=SHAPES)
    parser.add_argument("--rebuilds", type=int, default=1000)
    parser.add_argument("--idle-seconds", type=int, default=30)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch, "project")
        write_project(SHAPES[arguments.shape], root)
        for flags in ([], ["--poll"]):
            with watching([CARTBUILD, "watch", *flags], root) as watch:
                before = cpu_seconds(watch.pid)
                time.sleep(arguments.idle_seconds)
                share = (cpu_seconds(watch.pid) - before) / arguments.idle_seconds
                print(f"{' '.join(['watch', *flags])}, idle: {share:.1%} of a core", flush=True)
        with watching([CARTBUILD, "watch"], root) as watch:
            for count in range(1, arguments.rebuilds + 1):
                (root / SCRIPT).write_text(f"edits = {count}\n")
                watch.wait_for(b" built ")
                if count == 10 or count % max(arguments.rebuilds // 10, 1) == 0:
                    size = resident_bytes(watch.pid) / 1e6
                    print(f"after {count:,} rebuilds: {size:.1f} MB", flush=True)


def cpu_seconds(pid: int) -> float:
    """Return the CPU time that a process has used. This needs Linux."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def resident_bytes(pid: int) -> int:
    """Return a process's resident memory. This needs Linux."""
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


if __name__ == "__main__":
    main()
