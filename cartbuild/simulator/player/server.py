"""The web server of `cartbuild run`. It answers only this machine, and only its own page."""

import json
import os
import re
import socketserver
import sys
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl

from cartbuild.core.files import describe, shown
from cartbuild.core.report.diagnostics import CartbuildError, failure
from cartbuild.simulator.display.shapes import SCREEN
from cartbuild.simulator.player.feed import Seen
from cartbuild.simulator.player.player import Player

_ADDRESS = "127.0.0.1"
# Any port, so that it can be forwarded. Another name would let a web site pose as the page.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:[0-9]{1,5})?", re.IGNORECASE)
_FILES = {
    "/": ("index.html", "text/html; charset=utf-8"),
    "/page.css": ("page.css", "text/css; charset=utf-8"),
    "/page.js": ("page.js", "text/javascript; charset=utf-8"),
    "/icon.svg": ("icon.svg", "image/svg+xml"),
}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_TEXT = "text/plain; charset=utf-8"
_LONGEST_WAIT_SECONDS = 20
_LARGEST_BODY = 1024


class Server(socketserver.ThreadingTCPServer):
    """Serves the page of one player at `url`. With port 0, it takes a free port."""

    daemon_threads = True
    allow_reuse_address = os.name != "nt"  # there it would allow two servers on one port
    request_queue_size = 32

    def __init__(self, port: int, player: Player) -> None:
        self.player = player
        if not 0 <= port <= 0xFFFF:
            raise failure("--port", f"must be from 1 to 65535, not {port}")
        try:
            super().__init__((_ADDRESS, port), _Handler)
        except OSError as problem:
            fix = "choose another, or leave --port out to get a free one"
            raise failure(
                "--port", f"cannot listen on {port} ({problem.strerror}); {fix}"
            ) from None
        self.url = f"http://{_ADDRESS}:{self.server_address[1]}/"

    def handle_error(self, request: Any, client_address: Any) -> None:
        """Print a request's exception, unless it only means that a page was closed."""
        if not isinstance(sys.exc_info()[1], ConnectionError):
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    """Answers one connection. GET reads the page or the app, and POST works a control."""

    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True  # or a small update waits 40 ms for the headers' receipt

    def do_GET(self) -> None:
        self._answer()

    def do_POST(self) -> None:
        self._answer()

    def log_message(self, format: str, *args: Any) -> None:
        """Log nothing, because there are sixty requests a second."""

    def _answer(self) -> None:
        assert isinstance(self.server, Server)
        path, _, query = self.path.partition("?")
        try:
            if not self._is_from_own_page(path):
                self._refuse(HTTPStatus.FORBIDDEN, f"Open {self.server.url} itself.")
            elif self.command == "POST":
                self._act(self.server.player, path)
            else:
                self._get(self.server.player, path, query)
        except (ValueError, KeyError, TypeError, RecursionError):
            self._refuse(HTTPStatus.BAD_REQUEST, "The request is malformed.")

    def _is_from_own_page(self, path: str) -> bool:
        host = self.headers.get("Host", "")
        # A link on another site may open the page, as that site cannot read or frame it.
        is_link = (self.command, path, self.headers["Sec-Fetch-Dest"]) == ("GET", "/", "document")
        return (
            bool(_OWN_HOST.fullmatch(host))
            and self.headers["Origin"] in (None, f"http://{host}")
            and (is_link or self.headers["Sec-Fetch-Site"] in (None, "none", "same-origin"))
        )

    def _get(self, player: Player, path: str, query: str) -> None:
        if path in _FILES:
            name, kind = _FILES[path]
            self._send((Path(__file__).parent / "page" / name).read_bytes(), kind)
        elif path == "/update":
            seen = Seen(**{name: int(value) for name, value in parse_qsl(query)})
            self._send(player.feed.update(seen, _LONGEST_WAIT_SECONDS), "application/octet-stream")
        elif path == "/screenshot" and (picture := player.screenshot()):
            self._send(picture, "image/png")
        elif path == "/scenario" and (scenario := player.scenario()):
            self._send(scenario.encode(), _TEXT)
        else:
            self._refuse(HTTPStatus.NOT_FOUND, "There is no such thing here.")

    def _act(self, player: Player, path: str) -> None:
        size = int(self.headers.get("Content-Length", 0))
        # No form can send this type, and a script of another origin would have to ask first.
        if self.headers.get_content_type() != "application/json" or not 0 <= size <= _LARGEST_BODY:
            raise ValueError
        body = json.loads(self.rfile.read(size))
        match path:
            case "/press":
                x, y = _coordinate(body["x"], SCREEN.width), _coordinate(body["y"], SCREEN.height)
                player.touch((x, y))
            case "/release":
                player.touch(None)
            case "/restart":
                player.restart(_seed(body["seed"]))
            case "/pause":
                player.pause(body["on"] is True)
            case "/keep-place":
                player.keep_place(body["on"] is True)
            case "/clear-storage":
                player.clear_storage()
            case "/step":
                player.step()
            case "/expect-screen":
                player.expect_screen()
            case "/save":
                self._save(player, str(body["name"]))
                return
            case _:
                self._refuse(HTTPStatus.NOT_FOUND, "There is no such action.")
                return
        self._send(b"", _TEXT)

    def _save(self, player: Player, name: str) -> None:
        """Save the recording. The answer has a second line if the scenario does not pass."""
        try:
            path, problem = player.save(name)
        except (CartbuildError, OSError) as refusal:
            self._refuse(HTTPStatus.CONFLICT, f"Not saved: {describe(refusal, '.')[0].message}")
            return
        answer = f"Saved {shown(path)}"
        if problem:
            answer += f", but it fails when it is played back.\n{problem}"
        self._send(answer.encode(errors="replace"), _TEXT)

    def _refuse(self, status: HTTPStatus, reason: str) -> None:
        self._send(f"{reason}\n".encode(), _TEXT, status)

    def _send(self, body: bytes, kind: str, status: HTTPStatus = HTTPStatus.OK) -> None:
        self.send_response(status)
        for name, value in {**_HEADERS, "Content-Type": kind}.items():
            self.send_header(name, value)
        self.send_header("Content-Length", str(len(body)))
        if status != HTTPStatus.OK:
            self.send_header("Connection", "close")  # its body may be unread
        self.end_headers()
        self.wfile.write(body)


def _coordinate(value: object, end: int) -> int:
    if type(value) is not int or not 0 <= value < end:
        raise ValueError
    return value


def _seed(value: object) -> int | None:
    """Read any seed that a scenario can hold. The page sends it as text, to keep every digit."""
    if value is None:
        return None
    if not re.fullmatch(r"-?[0-9]{1,20}", str(value)):
        raise ValueError
    return int(str(value))
