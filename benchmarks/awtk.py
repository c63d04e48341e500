"""Time the build after an edit to one UI file of an AWTK app, by each route, interleaved."""

import argparse
import shlex
import shutil
import tempfile
from collections import defaultdict
from pathlib import Path
from statistics import median

from measure import CARTBUILD, SCONS, compile_package, run, run_empty_scons

_ROUTES = {
    "cartbuild build": [CARTBUILD, "build"],
    "scons": [SCONS, "-Q"],
    "scons -j2": [SCONS, "-Q", "-j2"],
}
_SCONSTRUCT = """\
import cartbuild

DefaultEnvironment(tools=[])
Environment(tools=[cartbuild.generate]).AwtkAssets()
"""


def main() -> None:
    """Time each route on a copy of the app, and print a table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("app", type=Path, help="a folder with project.json and design/")
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--peer", metavar="COMMAND", help="another tool, run in a second copy")
    arguments = parser.parse_args()
    compile_package()
    times = defaultdict(list)
    with tempfile.TemporaryDirectory() as scratch:
        ours = shutil.copytree(arguments.app, Path(scratch, "ours"))
        (ours / "SConstruct").write_text(_SCONSTRUCT)
        runs = {name: (command, ours) for name, command in _ROUTES.items()}
        if arguments.peer:
            theirs = shutil.copytree(arguments.app, Path(scratch, "theirs"))
            runs["peer"] = shlex.split(arguments.peer), theirs
        for number in range(1 + arguments.rounds):  # the first is the cold build
            for name, (command, root) in runs.items():
                edited = min(root.glob("design/default/ui/*.xml"))
                edited.write_text(f'<window name="edited" text="{name} {number}"/>')
                times[name].append(run(command, root).seconds)
            times["empty scons"].append(run_empty_scons(ours).seconds)
    medians = {name: median(seconds[1:]) for name, seconds in times.items()}
    print("| Run | Seconds | Empty SCons runs |\n|---|--:|--:|")
    for name, seconds in medians.items():
        print(f"| {name} | {seconds:.2f} | {seconds / medians['empty scons']:.1f} |")


if __name__ == "__main__":
    main()
