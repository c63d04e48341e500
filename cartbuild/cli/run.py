"""`cartbuild run`: play a cart in the browser, and restart it whenever it changes."""

import os
import signal
import threading
import time
import webbrowser
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import chain

from cartbuild.cli.changes import TICK_SECONDS, Watched, settled_stamps, take_stamps
from cartbuild.cli.output import shortened, show, show_diagnostics
from cartbuild.cli.requests import absolute, project_to_simulate
from cartbuild.cli.watch import describe_rebuild, rebuilds_with_progress
from cartbuild.core.files import shown
from cartbuild.simulator.display.fonts import Glyphs
from cartbuild.simulator.player.player import CartVersion, Player
from cartbuild.simulator.player.server import Server
from cartbuild.simulator.simulator import Settings
from cartbuild.xhgc.device.profile import read_profile
from cartbuild.xhgc.format.reader import read_header

_BROWSER_SECONDS = 3


def run(arguments: Namespace) -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    profile, font = absolute(arguments.profile), absolute(arguments.font)

    def read_settings() -> Settings:
        return Settings(profile=read_profile(profile), font=font)

    read_settings()  # a bad profile or font ends it here
    Glyphs(font)
    is_cart = project_to_simulate(arguments) is None
    builds = _versions(os.path.abspath(arguments.project)) if is_cart else _builds(arguments)
    player = Player(read_settings, lambda found: show_diagnostics(shortened(found)))
    with Server(arguments.port, player) as server, suppress(KeyboardInterrupt):
        first = next(builds)  # a mistake in the arguments ends it here
        threading.Thread(target=server.serve_forever, daemon=True).start()
        show(f"Playing at {server.url} (Ctrl-C stops)")
        if not arguments.no_browser:  # some browsers do not return until they are closed
            threading.Thread(target=webbrowser.open, args=[server.url], daemon=True).start()
            player.feed.is_opened.wait(_BROWSER_SECONDS)  # or the game would begin unseen
        _play(player, chain([first], builds))
    return 0


def _play(player: Player, builds: Iterator[CartVersion | None]) -> None:
    """Builds stay on the main thread, as they handle signals."""
    stop = threading.Event()
    with ThreadPoolExecutor(1) as thread:
        playing = thread.submit(player.play, stop)
        try:
            for build in builds:
                if playing.done():
                    playing.result()
                if build:
                    player.load(build)
        finally:
            stop.set()


def _builds(arguments: Namespace) -> Iterator[CartVersion | None]:
    for rebuild in rebuilds_with_progress(arguments):
        if rebuild is None:
            yield None
            continue
        session, summary = rebuild.session, describe_rebuild(rebuild)
        show_diagnostics(session.diagnostics)
        show(summary)
        cart = session.output if session.ok else None
        yield CartVersion(cart, summary, session.diagnostics)


def _versions(cart: str) -> Iterator[CartVersion | None]:
    """A cart that something else builds: each version of it, and None at every tick between."""
    read_header(cart)
    watched = Watched(frozenset([cart]), frozenset())
    stamps = take_stamps(watched)
    while True:
        yield CartVersion(cart, f"{time.strftime('%H:%M:%S')} read {shown(cart)}")
        while (found := take_stamps(watched)) == stamps or found.files[cart] is None:
            yield None
            time.sleep(TICK_SECONDS)
        stamps = settled_stamps(watched, found)
