"""The `cartbuild` command's arguments. Each command's module is imported only when it runs."""

import argparse
import importlib
import re
import sys
from collections.abc import Sequence
from typing import Any

from cartbuild import __version__
from cartbuild.cli.output import exit_with
from cartbuild.core.files import name_to_text

# `clean` takes all of build's options, so that one command line serves both. These matter to it.
_CLEAN_HELP = {
    "output": "the output to remove (default: as for build)",
    "lock": "the lock to remove (default: beside the output)",
    "header": "remove this header too",
    "embed": "remove this source too",
    "depfile": "remove this depfile too",
}


def run() -> None:
    exit_with(lambda: main(sys.argv[1:]))


def main(argv: Sequence[str]) -> int:
    words = [re.sub("^AWTK_ROOT=", "--awtk-root=", word) for word in argv]
    arguments = _parser().parse_args(words)
    module, function = arguments.handler.split(":")
    return int(getattr(importlib.import_module(f"cartbuild.cli.{module}"), function)(arguments))


def _parser() -> argparse.ArgumentParser:
    # No abbreviations: a script that used one would break when a new flag made it ambiguous.
    parser = argparse.ArgumentParser(
        "cartbuild", description="Build cartridge images incrementally.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"cartbuild {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, handler: str, summary: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        added.set_defaults(handler=handler, is_for_simulator=False)
        return added

    build = command("build", "build:build", "build what has changed")
    _add_build_arguments(build)
    build.add_argument("--depfile", metavar="FILE", help="write the inputs for Make or Ninja")
    watch = command("watch", "watch:watch", "build again on every change")
    _add_build_arguments(watch)
    watch.set_defaults(depfile=None)

    test = command("test", "test:test", "run a cart on the simulator, with no screen")
    play = command("run", "run:run", "play a cart in the browser, and rebuild it on every save")
    for each in (test, play):
        _add_build_arguments(each, is_for_simulator=True)
        each.add_argument("--font", metavar="FILE", help="draw text with this font")
    add = test.add_argument
    add("tests", nargs="*", metavar="TEST", help="files or folders (default: a smoke run, tests/)")
    add("--seed", type=int, default=0, metavar="N", help="for the app's randomness (default: 0)")
    add("--record", metavar="DIR", help="write the transcript and each shot there")
    add("--update", action="store_true", help="write missing and differing reference screens")
    add("--junit", metavar="FILE", help="write a report for a CI server")
    start = "play this scenario first, and again after every save"
    play.add_argument("--from", dest="scenario", metavar="FILE", help=start)
    play.add_argument("--port", type=int, default=0, metavar="N", help="default: a free one")
    play.add_argument("--no-browser", action="store_true", help="only print the address")
    for each in (watch, play):
        polling = "look for changes without notifications, as network and container mounts need"
        each.add_argument("--poll", action="store_true", help=polling)

    inspect = command("inspect", "inspect:inspect", "show what is in a cart")
    inspect.add_argument("--html", metavar="FILE", help="write the report as one web page")
    verify = command("verify", "inspect:verify", "check a cart for damage and device problems")
    add_policy_arguments(verify)
    extract = command("extract", "inspect:extract", "copy a cart's files into a folder")
    for each in (inspect, verify, extract):
        optional: dict[str, Any] = {} if each is extract else {"nargs": "?", "default": "."}
        each.add_argument("cart", metavar="CART", help="a cart or its project", **optional)
        each.add_argument("--lock", metavar="FILE", help="its lock (default: the one beside it)")
    for each in (inspect, verify):
        _add_profile_argument(each)
    extract.add_argument("folder", metavar="DIR", help="where to write the files")
    extract.add_argument("--lz4", action="store_true", help="undo lz4 even without a lock")
    extract.add_argument("--force", action="store_true", help="replace files that differ")
    diff = command(
        "diff", "inspect:diff", "compare two carts; exit 0 if same, 1 if not, 2 on error"
    )
    diff.add_argument("old", metavar="A", help="a cart, its project or a card")
    diff.add_argument("new", metavar="B", help="another")
    deploy = command("deploy", "card:deploy", "put a finished cart on a mounted SD card")
    deploy.add_argument("cart", metavar="CART", help="an XHGC cart")
    deploy.add_argument("deploy", metavar="DIR", help="the card's folder")
    deploy.add_argument("--patch", action="store_true", help="write only what changed")
    for each in (build, test, inspect, verify, extract, diff, deploy):
        each.add_argument("--json", action="store_true", help="report as one JSON object")

    clean = command("clean", "clean:clean", "remove what `build` wrote with the same arguments")
    _add_build_arguments(clean)
    clean.add_argument("--depfile", metavar="FILE")
    for action in clean._actions[2:]:  # after --help and PROJECT
        action.help = _CLEAN_HELP.get(action.dest, argparse.SUPPRESS)
    init = command("init", "init:init", "start an XHGC project")
    init.add_argument("folder", metavar="DIR", help="the new project's folder")
    command("cmake-dir", "cmake_dir:cmake_dir", "print the folder that holds Cartbuild.cmake")
    return parser


def _add_build_arguments(parser: argparse.ArgumentParser, is_for_simulator: bool = False) -> None:
    add = parser.add_argument
    name = "PROJECT|CART" if is_for_simulator else "PROJECT"
    add("project", nargs="?", default=".", metavar=name, help="a folder (.) or a file")
    add("-o", "--output", metavar="OUT", help="default: as the project says, else in build/")
    add("-j", "--jobs", type=_positive, metavar="N", help="parallel jobs (default: all cores)")
    add("--lock", metavar="FILE", help="where to write the lock (default: beside the output)")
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
        unset = dict.fromkeys(("deploy", "patch", "depfile", "awtk_root", "subset_fonts"))
        parser.set_defaults(is_for_simulator=True, **unset)
        return
    add("--deploy", metavar="DIR", help="copy the image to DIR/cart.bin, on a mounted SD card")
    add("--patch", action="store_true", help="with --deploy, write only what changed")
    add = parser.add_argument_group("AWTK").add_argument
    add("--awtk-root", metavar="DIR", help="the SDK; AWTK_ROOT=DIR works too, as with scons")
    add("--subset-fonts", action="store_true", help="trim each font to its `text`")


def add_policy_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--strict", action="store_true", help="treat warnings as errors")
    add("--silence", action="append", default=[], metavar="NAME", help="hide a kind of warning")


def add_cart_arguments(parser: argparse._ActionsContainer) -> None:
    add = parser.add_argument
    add("--meta", action="append", type=_pair, metavar="KEY=VALUE", help="override a meta field")
    add("--max-size", metavar="SIZE", help="fail if the image is larger, as in 8M")
    add("--lua-compiler", metavar="TOOL", help="compile with `TOOL --compile IN OUT`")
    add("--strip-sources", action="store_true", help="leave linked scripts out of the files")
    _add_profile_argument(parser)


def _add_profile_argument(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--profile", metavar="FILE", help="JSON that overrides the device's limits")


def _positive(text: str) -> int:
    if not (text.isascii() and text.isdigit() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def _pair(text: str) -> tuple[str, str]:
    key, equals, value = name_to_text(text).partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} has no =; write it like version=1.2")
    return key, value
