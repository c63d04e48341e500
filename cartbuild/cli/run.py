"""`cartbuild run`: play a cart in the browser, and load it again whenever it changes."""

import os
import signal
import sys
import threading
import time
import webbrowser
from argparse import Namespace
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import chain

from cartbuild.cli.changes import TICK_SECONDS, settled_stamps
from cartbuild.cli.output import diagnostics_of, show
from cartbuild.cli.requests import absolute, given_files, project_to_simulate, sources_folder
from cartbuild.cli.watch import describe_rebuild, rebuilds_with_progress
from cartbuild.core.files import shown
from cartbuild.core.interrupts import stopping_on_signals
from cartbuild.core.report.console import show_diagnostics
from cartbuild.core.report.diagnostics import CartbuildError, Diagnostic
from cartbuild.core.state.stamps import Watched, take_stamps
from cartbuild.simulator.cartridge import Cartridge
from cartbuild.simulator.player.player import CartVersion, Player
from cartbuild.simulator.player.server import Server
from cartbuild.simulator.simulator import Settings, refuse_bad_font
from cartbuild.simulator.testing.scenario import read_scenario
from cartbuild.xhgc.device.profile import read_profile
from cartbuild.xhgc.format.reader import read_header


def run(arguments: Namespace) -> int:
    """Serve the player's page until Ctrl-C."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    given, project = os.path.abspath(arguments.project), project_to_simulate(arguments)
    profile, scenario = absolute(arguments.profile), absolute(arguments.scenario)
    root = sources_folder(project or given, arguments)
    settings = Settings(0, absolute(arguments.font), root, elsewhere=given_files(arguments))
    read_profile(profile)  # a bad profile, font or scenario ends it here
    refuse_bad_font(settings.font)
    if scenario:
        read_scenario(scenario)
    builds = _builds(arguments, profile) if project else _versions(given, profile)
    player = Player(settings, scenario, show_diagnostics)
    with Server(arguments.port, player) as server, suppress(KeyboardInterrupt):
        first = next(builds)  # a mistake in the arguments ends it here
        threading.Thread(target=server.serve_forever, daemon=True).start()
        show(f"Playing at {server.url} (Ctrl-C stops)")
        if not arguments.no_browser and _can_show_a_page():
            # Some browsers do not return until they are closed.
            threading.Thread(target=webbrowser.open, args=[server.url], daemon=True).start()
        _play(player, chain([first], builds))
    return 0


def _can_show_a_page() -> bool:
    """With no display, as over ssh, Python would start a text browser in this terminal."""
    has_display = any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")))
    return has_display or sys.platform in ("win32", "darwin")


def _play(player: Player, builds: Iterator[CartVersion | None]) -> None:
    """Play on a second thread, and load each build. Builds need this one, to handle signals.

    Here Ctrl-C only sets an event. An exception could leave the app's process in mid-answer, and
    Python drops one that is raised while the garbage collector closes an old cart's file.
    """
    stop = threading.Event()
    with stopping_on_signals() as interrupted, ThreadPoolExecutor(1) as thread:
        playing = thread.submit(player.play, stop)
        try:
            for build in builds:
                if playing.done():
                    playing.result()
                if build:
                    player.load(build)
                if interrupted.is_set():
                    break
        finally:
            stop.set()


def _builds(arguments: Namespace, profile: str | None) -> Iterator[CartVersion | None]:
    for rebuild in rebuilds_with_progress(arguments):
        if rebuild is None:
            yield None
            continue
        outcome, summary = rebuild.outcome, describe_rebuild(rebuild)
        show_diagnostics(outcome.diagnostics)
        show(summary)
        if outcome.job and outcome.ok:
            job = outcome.job
            yield _opened(job.output, profile, summary, outcome.diagnostics, job.lock)
        else:
            yield CartVersion(None, summary, outcome.diagnostics)


def _versions(cart: str, profile: str | None) -> Iterator[CartVersion | None]:
    """Yield each version of a cart that something else builds, and None at every tick between."""
    read_header(cart)
    watched = Watched(frozenset([cart]), frozenset())
    stamps = take_stamps(watched)
    while True:
        yield _opened(cart, profile, f"{time.strftime('%H:%M:%S')} read {shown(cart)}")
        found = take_stamps(watched)
        while found == stamps or found.files[cart] is None:
            yield None
            time.sleep(TICK_SECONDS)
            found = take_stamps(watched)
        stamps = settled_stamps(watched, found)


def _opened(
    cart: str,
    profile: str | None,
    summary: str,
    diagnostics: Sequence[Diagnostic] = (),
    lock: str | None = None,
) -> CartVersion:
    try:
        return CartVersion(Cartridge(cart, read_profile(profile), lock), summary, diagnostics)
    except (CartbuildError, OSError) as problem:
        found = diagnostics_of(problem)
        show_diagnostics(found)
        return CartVersion(None, summary, [*diagnostics, *found])
