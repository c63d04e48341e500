"""`cartbuild inspect`, `verify`, `extract` and `diff`."""

import os
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from typing import Any, NamedTuple

from cartbuild.cli import tables
from cartbuild.cli.output import diagnostics_of, show, show_json
from cartbuild.cli.project_inputs import inputs_of_projects_above
from cartbuild.core.files import shortened, shown
from cartbuild.core.inspect.cart import Cart, compare
from cartbuild.core.inspect.extraction import extract_members
from cartbuild.core.report.console import show_diagnostics
from cartbuild.core.report.diagnostics import (
    CartbuildError,
    Diagnostic,
    failure,
    has_errors,
    plural,
    raise_errors,
)
from cartbuild.core.report.policy import read_policy
from cartbuild.core.writing import marked, write_files
from cartbuild.xhgc.device.profile import read_profile
from cartbuild.xhgc.inspect.cart import XhgcCart
from cartbuild.xhgc.job import default_output


class _Result(NamedTuple):
    report: Mapping[str, Any]
    lines: Iterable[str]
    diagnostics: Sequence[Diagnostic] = ()
    status: int = 0  # if there is no error


def _command(error_status: int) -> Callable[[Callable[[Namespace], _Result]], Any]:
    """Print a command's result or its failure, as text or as JSON."""

    def decorate(work: Callable[[Namespace], _Result]) -> Callable[[Namespace], int]:
        @wraps(work)
        def run(arguments: Namespace) -> int:
            try:
                result = work(arguments)
            except (CartbuildError, OSError) as problem:
                result = _Result({}, (), diagnostics_of(problem))
            diagnostics = shortened(result.diagnostics)
            if arguments.json:
                show_json(not has_errors(diagnostics), result.report, diagnostics)
            else:
                show_diagnostics(diagnostics)
                for line in result.lines:
                    show(line)
            return error_status if has_errors(diagnostics) else result.status

        return run

    return decorate


@_command(error_status=1)
def inspect(arguments: Namespace) -> _Result:
    """Describe a cart as text, or as a web page."""
    path = _find_cart(arguments.cart)
    cart = _open(path, arguments.lock, arguments.profile)
    report = cart.report()
    if not arguments.html:
        lines = list(tables.describe_cart(report))
        if path != os.path.abspath(arguments.cart):  # a folder was named, so say which cart this is
            lines.insert(0, shown(path))
        return _Result(report, lines, cart.faults)
    from cartbuild.core.inspect.page import PAGE_START, Verdict, render_page

    page = os.path.abspath(arguments.html)
    try:
        checked, found = cart.verify()
    except CartbuildError as problem:
        checked, found = [], [*cart.faults, *problem.diagnostics]
    html = render_page(cart, report, Verdict(checked, shortened(found))).encode(errors="replace")
    inputs = inputs_of_projects_above(path, page) if os.path.exists(page) else {}
    write_files({page: [html]}, marked(PAGE_START.encode(), ".html", ".htm"), inputs)
    return _Result(report, [f"Wrote {shown(page)}"], cart.faults)


@_command(error_status=1)
def verify(arguments: Namespace) -> _Result:
    """Check a cart for damage, and against the device's rules."""
    policy = read_policy(arguments.strict, arguments.silence)
    path = _find_cart(arguments.cart)
    checked, found = _open(path, arguments.lock, arguments.profile).verify()
    diagnostics = policy.apply(found)
    counts = Counter(each.severity for each in diagnostics)
    verdict = "OK"
    if counts["error"]:
        verdict = f"FAILED with {plural(counts['error'], 'error')}"
    if counts["warning"]:
        verdict += f", {plural(counts['warning'], 'warning')}"
    line = f"{shown(path)}: {verdict} (checked {', '.join(checked)})"
    return _Result({"checked": checked}, [line], diagnostics)


@_command(error_status=1)
def extract(arguments: Namespace) -> _Result:
    """Write a cart's files into a folder."""
    cart = _open(_find_cart(arguments.cart), arguments.lock)
    folder = os.path.abspath(arguments.folder)
    raise_errors(cart.faults)
    members, notes = cart.members(arguments.lz4)
    names, renamed = extract_members(members, folder, arguments.force)
    line = f"Extracted {plural(len(names), 'file')} to {shown(folder)}"
    return _Result({"extracted": names}, [line], [*cart.faults, *notes, *renamed])


@_command(error_status=2)
def diff(arguments: Namespace) -> _Result:
    """List the differences between two carts. The exit status is 1 if there are any."""
    old, new = _open(_find_cart(arguments.old)), _open(_find_cart(arguments.new))
    raise_errors([*old.faults, *new.faults])
    report = compare(old.summary(), new.summary())
    return _Result(report, tables.describe_difference(report), status=int(not report["same"]))


def _find_cart(given: str) -> str:
    """Return the path of the cart that an argument means.

    A project's folder means its built cart. Another folder, such as a card, means its cart.bin.
    """
    path = os.path.abspath(given)
    if not os.path.isdir(path):
        return path

    def holds(name: str) -> bool:
        return os.path.exists(os.path.join(path, name))

    if holds("pack.json"):
        built = default_output(os.path.join(path, "pack.json"), path)
    elif holds("manifest.json"):
        from cartbuild.prometeu import job

        # A Prometeu cartridge is a folder with a manifest.json too.
        built = job.default_output(path)
        if not (os.path.isdir(built) or holds("assets.json")):
            return path
    elif holds("cart.bin"):
        return os.path.join(path, "cart.bin")
    else:
        fact = "holds no cart.bin, pack.json or manifest.json"
        raise failure(path, f"{fact}; name a cart, or an XHGC or Prometeu project's folder")
    if not os.path.exists(built):
        raise failure(built, "has not been built; run `cartbuild build`, or name another cart")
    return built


def _open(path: str, lock: str | None = None, profile: str | None = None) -> Cart:
    lock = lock and os.path.abspath(lock)
    if os.path.isdir(path) or path.lower().endswith(".pmc"):
        from cartbuild.prometeu.inspect import PrometeuCart

        return PrometeuCart(path, lock)
    return XhgcCart(path, lock, read_profile(profile and os.path.abspath(profile)))
