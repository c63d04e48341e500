"""Time whole builds of generated projects, interleaved, and print medians and peak memory."""

import argparse
import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from statistics import median

from measure import CARTBUILD, SCONS, Sample, compile_package, run, run_empty_scons, watching
from projects import SCRIPT, SHAPES, SPARE_SPRITE, SPRITE

ROUTES = {
    "cartbuild": ([CARTBUILD, "build"], "build"),
    "scons": ([SCONS, "-Q", f"-j{os.cpu_count()}"], "by-scons"),
}
COPY = [sys.executable, "-c", "import shutil; shutil.copyfile('build/cart.bin', '../copy.bin')"]
FOR_FIRMWARE = [CARTBUILD, "build", "-o", "../f/cart.bin", "--header=../f/a.h", "--embed=../f/a.S"]
FLOOR = [sys.executable, str(Path(__file__).resolve().with_name("floor.py"))]
_DISTRUST_STAT_KEYS = """\
from cartbuild.cli import main
from cartbuild.core.state import fingerprints, stamps
fingerprints.is_precise = stamps.is_precise = lambda key: False
main.run()
"""
# As on Windows and FAT. It has its own output, or it would find fingerprints that were trusted.
NO_FINE_CTIME = [sys.executable, "-c", _DISTRUST_STAT_KEYS, "build", "-o", "../coarse/cart.bin"]
PEER_SHAPES = ("small", "game", "large")  # it may hold the image in memory, and has no atlases
EMBEDDED_SHAPES = ("small", "game")  # what a firmware could hold


def main() -> None:
    """Generate each project, measure it, and print its tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shapes", nargs="*", metavar="SHAPE", help=f"of {', '.join(SHAPES)} (all)")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--peer", metavar="COMMAND", help="a packer, run as COMMAND PACK OUT")
    parser.add_argument("--no-gcc", action="store_true", help="do not compile the .c embed")
    arguments = parser.parse_args()
    if unknown := set(arguments.shapes) - set(SHAPES):
        parser.error(f"unknown shape {min(unknown)}")
    compile_package()
    for shape in arguments.shapes or SHAPES:
        with tempfile.TemporaryDirectory() as scratch:
            root = Path(scratch, "project")
            generator = Path(__file__).with_name("projects.py")
            subprocess.run([sys.executable, generator, shape, root], check=True)
            peer = arguments.peer if shape in PEER_SHAPES else None
            samples = measure(root, arguments.rounds, peer)
            if shape in EMBEDDED_SHAPES and shutil.which("gcc") and not arguments.no_gcc:
                run([CARTBUILD, "build", "--embed", "../cart.c"], root)
                samples["gcc on the .c embed, once"] = [run(["gcc", "-c", "../cart.c"], root)]
            report(shape, (root / "build/cart.bin").stat().st_size, samples)
            if shape == "game":
                report_card(root)


def measure(root: Path, rounds: int, peer: str | None) -> dict[str, list[Sample]]:
    """Return the samples of each kind of run, by its name. The kinds take turns."""
    edits: dict[str, Callable[[], None]] = {
        "script edited": lambda: edit_script(root),
        "sprite edited": lambda: edit_sprite(root),
    }
    samples = defaultdict(list)
    for _ in range(rounds):
        if peer:
            samples["peer"].append(run([*shlex.split(peer), "pack.json", "../peer.bin"], root))
        samples["floor"].append(run(FLOOR, root))
        for route, (command, output) in ROUTES.items():
            shutil.rmtree(root / output, ignore_errors=True)
            samples[f"{route}: cold"].append(run(command, root))
            for name, edit in edits.items():
                edit()
                samples[f"{route}: {name}"].append(run(command, root))
            samples[f"{route}: nothing changed"].append(run(command, root))
            samples["empty scons"].append(run_empty_scons(root))
        run(FOR_FIRMWARE, root)
        samples["cartbuild: nothing changed, header and embed"].append(run(FOR_FIRMWARE, root))
        run(NO_FINE_CTIME, root)
        samples["cartbuild: nothing changed, no fine ctime"].append(run(NO_FINE_CTIME, root))
        with watching([CARTBUILD, "watch"], root) as watch:
            for name, edit in edits.items():
                samples[f"watch: {name}"].append(watch.timed(edit))
        samples["copy of the image"].append(run(COPY, root))
    return samples


def edit_script(root: Path) -> None:
    """Add a line to the entry script."""
    with (root / SCRIPT).open("a") as script:
        script.write("edits = (edits or 0) + 1\n")


def edit_sprite(root: Path) -> None:
    """Swap one sprite with a spare one of the same size."""
    sprite, spare = (root / SPRITE).read_bytes(), (root / SPARE_SPRITE).read_bytes()
    (root / SPARE_SPRITE).write_bytes(sprite)
    (root / SPRITE).write_bytes(spare)


def require_every_module(root: Path) -> None:
    """Make the entry script require all the others, so that they are linked into it."""
    modules = sorted((root / "script/lib").iterdir())
    with (root / SCRIPT).open("a") as script:
        script.writelines(f'require "lib.{module.stem}"\n' for module in modules)


def report_card(root: Path) -> None:
    """Print how many bytes each kind of save writes to a card."""
    (root.parent / "card").mkdir()

    def written() -> int:
        command = [CARTBUILD, "build", "--deploy", "../card", "--patch", "--json"]
        report = json.loads(subprocess.check_output(command, cwd=root))
        return int(report["card"]["written"])

    print("\n| Save | Bytes written to the card |\n|---|--:|")
    print(f"| a whole copy | {written():,} |")
    for name, edit in {
        "script edited": edit_script,
        "every module linked": require_every_module,
        "script edited, with them": edit_script,
        "sprite edited, after that": edit_sprite,
    }.items():
        edit(root)
        print(f"| --patch: {name} | {written():,} |", flush=True)
    sizes = []
    for _ in range(100):
        edit_script(root)
        sizes.append(written())
    print(f"| --patch: 100 more script edits | mean {sum(sizes) // 100:,}, most {max(sizes):,} |")


def report(shape: str, size: int, samples: Mapping[str, Sequence[Sample]]) -> None:
    """Print each kind of run's median time, peak memory and ratios."""
    times = {name: median(each.seconds for each in runs) for name, runs in samples.items()}
    print(f"\n{shape}: a {size / 1e6:.1f} MB image\n")
    print("| Run | Median, s | Peak, MB | Faster than peer | x empty SCons | x copy | x floor |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name, seconds in sorted(times.items()):
        peak = max(each.peak_bytes for each in samples[name])
        cells = [
            f"{seconds:.3f}",
            f"{peak / 1e6:.0f}" if peak else "",
            f"{times['peer'] / seconds:.1f}" if "peer" in times else "",
            f"{seconds / times['empty scons']:.2f}",
            f"{seconds / times['copy of the image']:.1f}",
            f"{seconds / times['floor']:.2f}",
        ]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
