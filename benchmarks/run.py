"""Time whole builds of generated projects, interleaved, and print medians and peak memory."""

import argparse
import compileall
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from statistics import median

from measure import Sample, run, watching
from projects import SCRIPT, SHAPES, SPARE_SPRITE, SPRITE

import cartbuild

TOOLS = Path(sysconfig.get_path("scripts"))
ROUTES = {
    "cartbuild": ([str(TOOLS / "cartbuild"), "build"], "build"),
    "scons": ([str(TOOLS / "scons"), "-Q", f"-j{os.cpu_count()}"], "by-scons"),
}
COPY = [sys.executable, "-c", "import shutil; shutil.copyfile('build/cart.bin', '../copy.bin')"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shapes", nargs="*", metavar="SHAPE", help=f"of {', '.join(SHAPES)} (all)")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--peer", metavar="COMMAND", help="a packer, run as COMMAND PACK OUT")
    arguments = parser.parse_args()
    if unknown := set(arguments.shapes) - set(SHAPES):
        parser.error(f"unknown shape {min(unknown)}")
    # As an install would. Without this, PYTHONDONTWRITEBYTECODE has every run compile the package.
    compileall.compile_dir(Path(cartbuild.__file__).parent, quiet=1)
    for shape in arguments.shapes or SHAPES:
        with tempfile.TemporaryDirectory() as scratch:
            root = Path(scratch, "project")
            generator = Path(__file__).with_name("projects.py")
            subprocess.run([sys.executable, generator, shape, root], check=True)
            peer = None if shape == "raw-1g" else arguments.peer  # it may hold the image in memory
            samples = measure(root, arguments.rounds, peer)
            report(shape, (root / "build/cart.bin").stat().st_size, samples)


def measure(root: Path, rounds: int, peer: str | None) -> dict[str, list[Sample]]:
    empty = root.parent / "empty"
    empty.mkdir()
    (empty / "SConstruct").write_text("DefaultEnvironment(tools=[])\n")
    edits: dict[str, Callable[[], None]] = {
        "script edited": lambda: edit_script(root),
        "sprite edited": lambda: edit_sprite(root),
    }
    samples = defaultdict(list)
    for _ in range(rounds):
        if peer:
            samples["peer"].append(run([*shlex.split(peer), "pack.json", "../peer.bin"], root))
        for route, (command, output) in ROUTES.items():
            shutil.rmtree(root / output, ignore_errors=True)
            samples[f"{route}: cold"].append(run(command, root))
            for name, edit in edits.items():
                edit()
                samples[f"{route}: {name}"].append(run(command, root))
            samples[f"{route}: nothing changed"].append(run(command, root))
            samples["empty scons"].append(run(ROUTES["scons"][0][:2], empty))
        with watching([str(TOOLS / "cartbuild"), "watch"], root) as timed:
            for name, edit in edits.items():
                samples[f"watch: {name}"].append(timed(edit))
        samples["copy of the image"].append(run(COPY, root))
    return samples


def edit_script(root: Path) -> None:
    with (root / SCRIPT).open("a") as script:
        script.write("edits = (edits or 0) + 1\n")


def edit_sprite(root: Path) -> None:
    sprite, spare = (root / SPRITE).read_bytes(), (root / SPARE_SPRITE).read_bytes()
    (root / SPARE_SPRITE).write_bytes(sprite)
    (root / SPRITE).write_bytes(spare)


def report(shape: str, size: int, samples: Mapping[str, Sequence[Sample]]) -> None:
    times = {name: median(each.seconds for each in runs) for name, runs in samples.items()}
    print(f"\n{shape}: a {size / 1e6:.1f} MB image\n")
    print("| Run | Median, s | Peak, MB | Faster than peer | x empty SCons | x copy |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, seconds in sorted(times.items()):
        peak = max(each.peak_bytes for each in samples[name])
        cells = [
            f"{seconds:.3f}",
            f"{peak / 1e6:.0f}" if peak else "",
            f"{times['peer'] / seconds:.1f}" if "peer" in times else "",
            f"{seconds / times['empty scons']:.2f}",
            f"{seconds / times['copy of the image']:.1f}",
        ]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
