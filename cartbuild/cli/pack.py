"""`cartbuild-pack`: xhgc-pack's arguments and JSON lines, so that its callers can switch."""

import argparse
import json
import os
import sys
from collections.abc import Sequence

from cartbuild import __version__
from cartbuild.cli.main import add_cart_arguments, add_input_arguments, add_policy_arguments
from cartbuild.cli.output import exit_with, show
from cartbuild.cli.requests import cart_job, find_project, given_files
from cartbuild.cli.session import build_once
from cartbuild.core.crc import format_crc
from cartbuild.core.files import shown
from cartbuild.core.plan import Request, Step
from cartbuild.core.report.console import say, show_diagnostics
from cartbuild.core.report.policy import read_policy
from cartbuild.xhgc.drop_in import reports


def run() -> None:
    """Run the command line, and end the process."""
    exit_with(lambda: main(sys.argv[1:]))


def main(argv: Sequence[str]) -> int:
    """Run one command, and return its exit status."""
    parser = argparse.ArgumentParser(
        "cartbuild-pack",
        description="Build a cart as `cartbuild-pack PACK OUT`, or run one of the commands.",
        epilog="PACK OUT takes the options that `cartbuild-pack pack-header-icon --help` lists.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"cartbuild-pack {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    full = commands.add_parser("pack-header-icon", help="build the whole cart", allow_abbrev=False)
    full.add_argument("project", metavar="PACK")
    full.add_argument("-o", "--output", metavar="OUT", required=True)
    header = commands.add_parser("pack-header", help="write a header with no slots")
    header.set_defaults(handler=_pack_header)
    for name, handler in (("inspect-header", _inspect_header), ("verify-header", _verify_header)):
        reader = commands.add_parser(name, help=f"{name.split('-')[0]} the header of a cart")
        reader.add_argument("file", metavar="FILE")
        reader.set_defaults(handler=handler)
    plain = argparse.ArgumentParser("cartbuild-pack", allow_abbrev=False)
    for each in (plain, header):
        each.add_argument("project", metavar="PACK")
        each.add_argument("output", metavar="OUT")
    for each in (plain, full):
        each.add_argument("--verbose", action="store_true", help="list what is rebuilt, on stderr")
        add_input_arguments(each)
        add_policy_arguments(each)
        add_cart_arguments(each)
        each.set_defaults(handler=_pack, lock=None, jobs=None, dry_run=False)
    is_command = not argv or argv[0] in (*commands.choices, "-h", "--help", "--version")
    if not is_command:
        parser = plain
    arguments = parser.parse_args(argv)
    return int(arguments.handler(arguments))


def _pack(arguments: argparse.Namespace) -> int:
    def show_step(step: Step) -> None:
        say(step.line, sys.stderr)

    outcome = build_once(arguments, show_step if arguments.verbose else None, _read_requests)
    show_diagnostics(outcome.diagnostics)
    records = reports.problem_records(outcome.diagnostics, os.path.abspath(arguments.project))
    if outcome.job and outcome.ok:
        records += reports.finished_steps(outcome.job)
    else:
        records.append(reports.failed_step(outcome.diagnostics, records))
    for record in records:
        show(json.dumps(record))
    return int(not outcome.ok)


def _read_requests(arguments: argparse.Namespace) -> list[Request]:
    job = cart_job(find_project(arguments.project)[1], arguments, drop_in=True)
    policy = read_policy(arguments.strict, arguments.silence)
    return [Request(job._replace(given=given_files(arguments)), policy)]


def _pack_header(arguments: argparse.Namespace) -> int:
    from cartbuild.cli.project_inputs import inputs_of_projects_above

    project, output = find_project(arguments.project)[1], os.path.abspath(arguments.output)
    reports.write_bare_header(project, output, inputs_of_projects_above(project, output))
    show(f"Wrote {shown(output)}")
    return 0


def _inspect_header(arguments: argparse.Namespace) -> int:
    fields, slots = reports.header_fields(os.path.abspath(arguments.file))
    for label, value in fields.items():
        show(f"{label}: {value}")
    for name, position, (offset, size, crc) in slots:
        show(f"{name:<10} 0x{position:04X} 0x{offset:08X} {size:<10} {format_crc(crc)}")
    return 0


def _verify_header(arguments: argparse.Namespace) -> int:
    is_right = reports.header_crc_is_right(os.path.abspath(arguments.file))
    show(f"Header CRC32: {'PASSED' if is_right else 'FAILED'}")
    return int(not is_right)
