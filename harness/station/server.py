"""The station's web server. It switches power, so it answers only its own page, on this PC."""

import json
import secrets
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from werkzeug import Request, Response
from werkzeug.serving import WSGIRequestHandler, make_server

from harness.errors import InputError
from harness.station import views
from harness.station.desk import Desk, NotNow

_LOOPBACK = "127.0.0.1"
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class _Request(Request):
    max_content_length = 10_000


class _Quiet(WSGIRequestHandler):
    def log(self, *_: Any) -> None:
        """Every request's line holds the token."""


@contextmanager
def serving(desk: Desk, port: int) -> Iterator[str]:
    """Gives the page's address. Port 0 is any free one."""
    try:
        listener = socket.create_server((_LOOPBACK, port))  # Werkzeug would exit, were the port in use
    except OSError as error:
        cause = (error.strerror or "").partition(" (while")[0]
        raise InputError(f"--port {port}: {cause}; leave the option out, and a free one is picked") from None
    with listener:
        port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
        site = _Site(desk, f"{_LOOPBACK}:{port}".removesuffix(":80"), token)
        server = make_server(
            _LOOPBACK,
            port,
            _Request.application(site.answer),
            True,
            request_handler=_Quiet,
            fd=listener.fileno(),
        )
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield f"http://{site.host}/?token={token}"
        finally:
            server.shutdown()


class _Site:
    def __init__(self, desk: Desk, host: str, token: str) -> None:
        self._desk, self.host, self._token = desk, host, token
        self._files = {
            "/": (views.page(desk.job, token), "text/html"),
            "/station.css": (views.asset("station.css"), "text/css"),
            "/station.js": (views.asset("station.js"), "text/javascript"),
        }
        self._actions: dict[str, Callable[[Request], None]] = {
            "/start": lambda request: desk.start(request.form.get("serial", "")),
            "/confirm": lambda request: desk.confirm(request.form.get("prompt", "")),
            "/stop": lambda request: desk.stop(),
        }

    def answer(self, request: Request) -> Response:
        response = self._refusal(request) or self._route(request)
        response.headers.update(_HEADERS)
        return response

    def _refusal(self, request: Request) -> Response | None:
        # Another site's name can be made to resolve to this PC, and its pages can post to any address.
        if request.headers.get("Host") != self.host:
            return Response(f"The station answers only at {self.host}.\n", 403)
        if request.headers.get("Origin") not in (None, f"http://{self.host}"):
            return Response("The station answers only its own page.\n", 403)
        if not secrets.compare_digest(request.args.get("token", "").encode(), self._token.encode()):
            return Response("Open the whole address that `panelhil station` printed, with its token.\n", 403)
        return None

    def _route(self, request: Request) -> Response:
        path, method = request.path, request.method
        if method == "GET" and path in self._files:
            text, kind = self._files[path]
            return Response(text, mimetype=kind)
        if method == "POST" and path in self._actions:
            try:
                self._actions[path](request)
            except (InputError, NotNow) as error:
                return Response(str(error), 409 if isinstance(error, NotNow) else 400)
        elif (method, path) != ("GET", "/state"):
            return Response("The station has no such page.\n", 404)
        return Response(json.dumps(views.state(self._desk)), mimetype="application/json")
