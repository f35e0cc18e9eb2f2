"""A small HTTP/1.1 server on 127.0.0.1, on which the stand-ins are mounted."""

import socketserver
import sys
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, Self

from gateway import limits
from gateway.errors import GatewayError, UsageError, system_cause
from gateway.locale import say


@dataclass(frozen=True, slots=True)
class Request:
    method: str
    path: str
    """What follows the mount point, still percent-encoded."""
    headers: Message
    body: bytes


@dataclass(frozen=True, slots=True)
class Response:
    status: int
    body: bytes = b""
    content_type: str = "text/plain; charset=utf-8"
    headers: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def text(cls, status: int, text: object) -> Self:
        return cls(status, f"{text}\n".encode(errors="backslashreplace"))

    @classmethod
    def post_only(cls, what: str) -> Self:
        return cls(405, f"POST {what}\n".encode(), headers={"Allow": "POST"})


Handler = Callable[[Request], Response]


class LoopbackServer:
    """Has its port from the start, and serves inside a `with` block."""

    def __init__(self, port: int = 0) -> None:
        try:
            self._server = _Server(("127.0.0.1", port), _Exchange)
        except (OSError, OverflowError) as error:
            cause = system_cause(error)
            raise UsageError(
                say(
                    "cannot listen on port {port}: {cause}; choose another with --port",
                    port=port,
                    cause=cause,
                )
            ) from error
        self._server.mounts = {}
        self.port: int = self._server.server_address[1]
        self.url = f"http://127.0.0.1:{self.port}"
        self._thread = threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True)

    def mount(self, path: str, handler: Handler, *, limit: int = limits.REPLY_BYTES) -> str:
        """Serve `/name` and all below it, with bodies up to `limit`, and return its URL."""
        self._server.mounts[path.strip("/")] = handler, limit
        return f"{self.url}/{path.strip('/')}"

    def close(self) -> None:
        self._server.closed = True
        if self._thread.is_alive():
            self._server.shutdown()
        self._server.server_close()

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class _Server(ThreadingHTTPServer):
    request_queue_size = 128
    closed = False
    mounts: dict[str, tuple[Handler, int]]

    def server_bind(self) -> None:
        socketserver.TCPServer.server_bind(self)  # HTTPServer's own would wait for a reverse DNS look-up

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError):
            super().handle_error(request, client_address)


class _Exchange(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    timeout = 30
    server: _Server

    def do_GET(self) -> None:
        if self.server.closed:  # a connection that was kept open must not outlive the server
            self.close_connection = True
            return
        response = self._respond()
        self.send_response(response.status)
        headers = {"Content-Type": response.content_type, "Content-Length": str(len(response.body))}
        if response.status >= 400:  # the request's body may be unread
            headers["Connection"] = "close"
        for name, value in {**headers, **response.headers}.items():
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(response.body)

    do_HEAD = do_POST = do_GET

    def _respond(self) -> Response:
        name, _, rest = self.path.partition("?")[0].removeprefix("/").partition("/")
        if name not in self.server.mounts:
            return Response.text(404, "the sandbox has nothing at this address")
        handler, limit = self.server.mounts[name]
        length = self.headers.get("Content-Length", "0").strip()
        if "Transfer-Encoding" in self.headers or not (length.isascii() and length.isdigit()):
            return Response.text(411, "the body needs a Content-Length")
        if len(length) > 18 or int(length) > limit:
            return Response.text(413, f"the body is larger than the limit of {limit} bytes")
        body = self.rfile.read(int(length))
        if len(body) < int(length):
            return Response.text(400, "the body is cut short")
        try:
            return handler(Request(self.command, rest, self.headers, body))
        except (GatewayError, OSError) as error:
            return Response.text(503, error)

    def log_message(self, format: str, *args: Any) -> None:
        """Stays silent: the terminal belongs to the command that runs the sandbox."""
