"""The `cartbuild` command's arguments. Only the command that runs is set up and imported."""

import argparse
import importlib
import os
import re
import sys
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from cartbuild import __version__
from cartbuild.cli.output import exit_with
from cartbuild.core.files import name_to_text

# `clean` takes all of build's options, so that one command line serves both. These matter to it.
_CLEAN_HELP = {
    "output": "the output to remove (default: as for build)",
    "root": "the project's folder, as for build",
    "lock": "the lock to remove (default: beside the output)",
    "header": "remove this header too",
    "embed": "remove this source too",
    "depfile": "remove this depfile too",
}
# The options of a build that some of the commands which build do not have.
_ABSENT_OPTIONS = ("deploy", "patch", "depfile", "awtk_root", "subset_fonts", "explain", "dry_run")

_USUAL_COLUMNS = 80


class _Command(NamedTuple):
    handler: str  # "module:function", in this package
    summary: str
    add_arguments: Callable[[argparse.ArgumentParser], None]


def run() -> None:
    """Run the command line, and end the process."""
    exit_with(lambda: main(sys.argv[1:]))


def main(argv: Sequence[str]) -> int:
    """Run one command, and return its exit status."""
    words = [re.sub("^AWTK_ROOT=", "--awtk-root=", word) for word in argv]
    arguments = _parser(words[0] if words else "").parse_args(words)
    module, function = arguments.handler.split(":")
    return int(getattr(importlib.import_module(f"cartbuild.cli.{module}"), function)(arguments))


def _parser(wanted: str = "") -> argparse.ArgumentParser:
    """Return a parser for the wanted command alone, or for all if there is none of that name."""
    # No abbreviations: a script that used one would break when a new flag made it ambiguous.
    settings: dict[str, Any] = {"allow_abbrev": False, "formatter_class": _help_formatter}
    description = "Build cartridge images incrementally."
    parser = argparse.ArgumentParser("cartbuild", description=description, **settings)
    parser.add_argument("--version", action="version", version=f"cartbuild {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    names = [wanted] if wanted in _COMMANDS else list(_COMMANDS)
    for name in names:
        handler, summary, add_arguments = _COMMANDS[name]
        command = commands.add_parser(name, help=summary, description=summary, **settings)
        command.set_defaults(handler=handler, is_for_simulator=False)
        add_arguments(command)
    return parser


def _help_formatter(prog: str) -> argparse.HelpFormatter:
    """Left to find the width itself, argparse imports shutil: a fifteenth of an idle build."""
    try:
        columns = os.get_terminal_size().columns or _USUAL_COLUMNS
    except OSError:
        columns = _USUAL_COLUMNS
    return argparse.HelpFormatter(prog, width=columns - 2)


# Each command's arguments.


def _build(parser: argparse.ArgumentParser) -> None:
    _add_build_arguments(parser)
    add = parser.add_argument
    add("--depfile", metavar="FILE", help="write the inputs for Make or Ninja")
    add("--dry-run", action="store_true", help="list what would be done, and write nothing")
    _add_explain(parser)
    _add_json(parser)


def _watch(parser: argparse.ArgumentParser) -> None:
    _add_build_arguments(parser)
    _add_explain(parser)
    _add_poll(parser)


def _test(parser: argparse.ArgumentParser) -> None:
    _add_build_arguments(parser, is_for_simulator=True)
    add = parser.add_argument
    add("tests", nargs="*", metavar="TEST", help="files or folders (default: a smoke run, tests/)")
    add("--seed", type=int, default=0, metavar="N", help="for the app's randomness (default: 0)")
    add("--record", metavar="DIR", help="write the transcript and each shot there")
    add("--update", action="store_true", help="write missing and differing reference screens")
    add("--junit", metavar="FILE", help="write a report for a CI server")
    _add_explain(parser)
    _add_json(parser)


def _run(parser: argparse.ArgumentParser) -> None:
    _add_build_arguments(parser, is_for_simulator=True)
    add = parser.add_argument
    start = "play this scenario first, and again after every save"
    add("--from", dest="scenario", metavar="FILE", help=start)
    add("--port", type=int, default=0, metavar="N", help="default: a free one")
    add("--no-browser", action="store_true", help="only print the address")
    _add_explain(parser)
    _add_poll(parser)


def _inspect(parser: argparse.ArgumentParser) -> None:
    _add_cart(parser, default=".")
    parser.add_argument("--html", metavar="FILE", help="write the report as one web page")
    _add_profile(parser)


def _verify(parser: argparse.ArgumentParser) -> None:
    _add_cart(parser, default=".")
    add_policy_arguments(parser)
    _add_profile(parser)


def _extract(parser: argparse.ArgumentParser) -> None:
    _add_cart(parser)
    parser.add_argument("folder", metavar="DIR", help="where to write the files")
    parser.add_argument("--lz4", action="store_true", help="undo lz4 even without a lock")
    parser.add_argument("--force", action="store_true", help="replace files that differ")


def _diff(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("old", metavar="A", help="a cart, its project or a card")
    parser.add_argument("new", metavar="B", help="another")
    _add_json(parser)


def _deploy(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("cart", metavar="CART", help="an XHGC cart")
    parser.add_argument("deploy", metavar="DIR", help="the card's folder")
    parser.add_argument("--patch", action="store_true", help="write only what changed")
    _add_json(parser)


def _clean(parser: argparse.ArgumentParser) -> None:
    _add_build_arguments(parser)
    parser.add_argument("--depfile", metavar="FILE")
    for action in parser._actions[2:]:  # after --help and PROJECT
        action.help = _CLEAN_HELP.get(action.dest, argparse.SUPPRESS)


def _init(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="the new project's folder")


_COMMANDS = {
    "build": _Command("build:build", "build what has changed", _build),
    "watch": _Command("watch:watch", "build again on every change", _watch),
    "test": _Command("test:test", "run a cart on the simulator, with no screen", _test),
    "run": _Command("run:run", "play a cart in the browser, and rebuild it on every save", _run),
    "inspect": _Command("inspect:inspect", "show what is in a cart", _inspect),
    "verify": _Command("inspect:verify", "check a cart for damage and device problems", _verify),
    "extract": _Command("inspect:extract", "copy a cart's files into a folder", _extract),
    "diff": _Command(
        "inspect:diff", "compare two carts; exit 0 if same, 1 if not, 2 on error", _diff
    ),
    "deploy": _Command("card:deploy", "put a finished cart on a mounted SD card", _deploy),
    "clean": _Command("clean:clean", "remove what `build` wrote with the same arguments", _clean),
    "init": _Command("init:init", "start an XHGC project", _init),
    "cmake-dir": _Command(
        "cmake_dir:cmake_dir", "print the folder that holds Cartbuild.cmake", lambda parser: None
    ),
}


# Arguments that several commands share.


def _add_build_arguments(parser: argparse.ArgumentParser, is_for_simulator: bool = False) -> None:
    parser.set_defaults(is_for_simulator=is_for_simulator, **dict.fromkeys(_ABSENT_OPTIONS))
    add = parser.add_argument
    name = "PROJECT|CART" if is_for_simulator else "PROJECT"
    add("project", nargs="?", default=".", metavar=name, help="a folder (.) or a file")
    add("-o", "--output", metavar="OUT", help="default: as the project says, else in build/")
    add("-j", "--jobs", type=_positive, metavar="N", help="parallel jobs (default: all cores)")
    add("--lock", metavar="FILE", help="where to write the lock (default: beside the output)")
    add_input_arguments(parser)
    add_policy_arguments(parser)
    xhgc = parser.add_argument_group("XHGC")
    add_cart_arguments(xhgc)
    add = xhgc.add_argument
    add("--header", metavar="FILE", help="also write a C header of offsets, sizes and CRCs")
    add("--embed", metavar="FILE", help="also write a .c, .cpp or .S source that holds the image")
    add("--embed-symbol", metavar="NAME", help="its symbol (default: cart_image)")
    add("--embed-section", metavar="NAME", help="its section (default: read-only data)")
    add("--embed-align", type=_positive, metavar="N", help="its alignment (default: 4096)")
    if is_for_simulator:  # which runs only XHGC carts, and leaves cards alone
        parser.add_argument("--font", metavar="FILE", help="draw text with this font")
        return
    add("--deploy", metavar="DIR", help="copy the image to DIR/cart.bin, on a mounted SD card")
    add("--patch", action="store_true", help="with --deploy, write only what changed")
    add = parser.add_argument_group("AWTK").add_argument
    add("--awtk-root", metavar="DIR", help="the SDK; AWTK_ROOT=DIR works too, as with scons")
    add("--subset-fonts", action="store_true", help="trim each font to its `text`")


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options that say where a project's files are."""
    given = "use the file SOURCE as if it lay at PATH in the project; repeatable"
    parser.add_argument("--file", action="append", type=_given, metavar="PATH=SOURCE", help=given)
    root = "the folder where globs start (default: that of the project's file)"
    parser.add_argument("--root", metavar="DIR", help=root)


def add_policy_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options that say what happens to warnings."""
    add = parser.add_argument
    add("--strict", action="store_true", help="treat warnings as errors")
    add("--silence", action="append", default=[], metavar="NAME", help="hide a kind of warning")


def add_cart_arguments(parser: argparse._ActionsContainer) -> None:
    """Add the options that shape an XHGC cart."""
    add = parser.add_argument
    add("--meta", action="append", type=_meta, metavar="KEY=VALUE", help="override a meta field")
    add("--max-size", metavar="SIZE", help="fail if the image is larger, as in 8M")
    add("--lua-compiler", metavar="TOOL", help="compile with `TOOL --compile IN OUT`")
    add("--strip-sources", action="store_true", help="leave linked scripts out of the files")
    _add_profile(parser)


def _add_cart(parser: argparse.ArgumentParser, default: str | None = None) -> None:
    count = "?" if default else None
    parser.add_argument(
        "cart", nargs=count, default=default, metavar="CART", help="a cart or its project"
    )
    parser.add_argument("--lock", metavar="FILE", help="its lock (default: the one beside it)")
    _add_json(parser)


def _add_profile(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--profile", metavar="FILE", help="JSON that overrides the device's limits")


def _add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="report as one JSON object")


def _add_explain(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--explain", action="store_true", help="say why each step of a build runs")


def _add_poll(parser: argparse.ArgumentParser) -> None:
    polling = "look for changes without notifications, as network and container mounts need"
    parser.add_argument("--poll", action="store_true", help=polling)


def _positive(text: str) -> int:
    if not (text.isascii() and text.isdigit() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def _meta(text: str) -> tuple[str, str]:
    key, equals, value = name_to_text(text).partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} has no =; write it like version=1.2")
    return key, value


def _given(text: str) -> tuple[str, str]:
    name, _, source = text.partition("=")
    if not (name and source):
        fix = "write it like res/beep.pcm=out/beep.pcm"
        raise argparse.ArgumentTypeError(f"{text!r} is not PATH=SOURCE; {fix}")
    return name_to_text(name), source
