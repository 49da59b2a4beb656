"""The page's server: on the loopback address, behind a secret, and for its own page alone."""

from __future__ import annotations

import json
import secrets
import sys
import threading
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from socketserver import ThreadingTCPServer
from typing import Any

from qrskit._review.drawing import CURSOR, levels
from qrskit._review.figures import bokeh_script, plots
from qrskit._review.frames import answer
from qrskit._review.session import Session
from qrskit.plot._palette import CLASSES, EPISODES
from qrskit.plot._times import clock, start_text

_LONGEST_REQUEST = 1 << 14
_HEADERS = {
    # Bokeh compiles its callbacks, and styles its elements, in place.
    "Content-Security-Policy": "default-src 'none'; script-src 'self' 'unsafe-eval'; "
    "style-src 'self' 'unsafe-inline'; img-src data:; connect-src 'self'; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Server(ThreadingTCPServer):
    """Serves one session at ``url`` for the length of a ``with`` block."""

    daemon_threads = True

    def __init__(self, session: Session) -> None:
        page = files("qrskit._review") / "page"
        setup = {
            "name": session.name,
            "leads": session.lead_names,
            "levels": levels(len(session.lead_names)),
            "fs": session.source.fs,
            "length": session.source.n_samples,
            "facts": _facts(session),
            "classes": {symbol: style._asdict() for symbol, style in CLASSES.items()},
            "episodes": {kind: style._asdict() for kind, style in EPISODES.items()},
            "cursor": CURSOR,
            "folder": str(session.output.parent),
            "plots": plots(session),
        }
        self.files = {
            "": ("text/html", (page / "page.html").read_bytes()),
            "page.css": ("text/css", (page / "page.css").read_bytes()),
            "page.js": ("text/javascript", (page / "page.js").read_bytes()),
            "bokeh.js": ("text/javascript", bokeh_script()),
            "setup": ("application/json", json.dumps(setup).encode()),
        }
        super().__init__(("127.0.0.1", 0), _Handler)
        self.session, self.secret = session, secrets.token_urlsafe(24)
        self.finished = threading.Event()
        self.hosts = [f"{host}:{self.server_address[1]}" for host in ("127.0.0.1", "localhost")]
        self.url = f"http://{self.hosts[0]}/{self.secret}/"

    def __enter__(self) -> Server:
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.shutdown()
        self.server_close()
        with self.session.lock:  # An edit under way ends, and a connection left open makes no more.
            self.session.finished = True

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError):  # which a closed tab causes
            super().handle_error(request, client_address)


def _facts(session: Session) -> list[str]:
    """What the page says of the recording under its name."""
    source, start_time = session.source, session.work.edits.start.start_time
    facts = [clock(source.n_samples / source.fs), f"{round(source.fs, 2):g} Hz"]
    return [*facts, f"from {start_text(start_time)}"] if start_time else facts


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 60
    disable_nagle_algorithm = True

    def do_GET(self) -> None:
        name = self._admitted()
        if name in self.server.files:
            self._send(*self.server.files[name])
        elif name == "queue":
            self._send_json(len(self.server.session.make_queue().centre))
        elif name == "cards":
            self._send_json(self.server.session.cards())
        elif name is not None:
            self.send_error(HTTPStatus.NOT_FOUND)

    def do_POST(self) -> None:
        name = self._admitted()
        if name is None:
            return
        try:
            length = int(self.headers["Content-Length"])
            if name != "act" or not 0 <= length <= _LONGEST_REQUEST:
                raise ValueError("no such request")
            frame = answer(self.server.session, json.loads(self.rfile.read(length)))
        except (ValueError, TypeError, KeyError, AttributeError) as error:
            self.send_error(HTTPStatus.BAD_REQUEST, explain=repr(error))
            return
        try:
            self._send_json(frame)
        finally:
            if frame["finished"]:
                self.server.finished.set()

    def log_message(self, format: str, *args: Any) -> None:
        """Say nothing: each line would hold the secret."""

    def _admitted(self) -> str | None:
        """What is asked for, or None after refusing. The host's name tells of DNS rebinding."""
        host, (secret, slash, name) = self.headers["Host"], self.path[1:].partition("/")
        if (
            host in self.server.hosts
            and self.headers["Origin"] in (None, f"http://{host}")
            and secrets.compare_digest(secret.encode(), self.server.secret.encode())
            and slash
        ):
            return name
        self.send_error(HTTPStatus.FORBIDDEN, explain="Open the address that qrskit printed")
        return None

    def _send_json(self, value: Any) -> None:
        self._send("application/json", json.dumps(value, separators=(",", ":")).encode())

    def _send(self, kind: str, body: bytes) -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        for name, value in _HEADERS.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)
