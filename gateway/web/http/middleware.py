"""What every request gets: an id, safe headers, an answer to any error, a log line and a count."""

import logging
import secrets
import time
from collections.abc import Awaitable, Callable

from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gateway.web.backend import Backend

_POLICY = (
    b"default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    b"form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
POLICY_WITH_PRINT_FORMS = (
    _POLICY.decode()
    .replace("style-src 'self'", "style-src 'self' 'unsafe-inline'")
    .replace("img-src 'self'", "img-src 'self' data:")
)
"""The sandboxed frame of a print form inherits its page's policy, and a form has inline styles."""
# The vendor's script loads one from the browser extension: by these ids in Chrome, Edge, Opera and Yandex,
# and in Firefox and Safari by an id that differs from one installation to the next.
_PLUGIN_SCRIPTS = (
    "chrome-extension://pfhgbfnnjiafkhfdkmpiflachepdcjod chrome-extension://iifchhfnnmpdbibifmljnfjhpififfog "
    "chrome-extension://epebfcehmdedogndhlcacafjaacknbcm moz-extension: safari-extension:"
)
_HEADERS = (
    (b"content-security-policy", _POLICY),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
    (b"cache-control", b"no-store"),
)
_METHODS = ("GET", "HEAD", "POST")
_log = logging.getLogger("gateway.web.requests")


class RequestMiddleware:
    def __init__(
        self,
        app: ASGIApp,
        backend: Backend,
        answer_error: Callable[[Request, Exception], Awaitable[Response]],
    ) -> None:
        self._app, self._backend, self._answer_error = app, backend, answer_error

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        method = scope["method"]
        if method == "HEAD":
            # RFC 9110, 9.1 demands it, and FastAPI routes none. Uvicorn still drops the body.
            scope = {**scope, "method": "GET"}
        request_id = scope.setdefault("state", {})["request_id"] = secrets.token_hex(8)
        started, status = time.monotonic(), 0

        async def stamped(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                own = dict(message["headers"])  # a page with a print form brings its own policy
                usual = (each for each in _HEADERS if each[0] not in own)
                message["headers"] = [*message["headers"], *usual, (b"x-request-id", request_id.encode())]
            await send(message)

        try:
            await self._app(scope, receive, stamped)
        except Exception as error:
            if status:
                raise
            response = await self._answer_error(Request(scope), error)
            await response(scope, receive, stamped)
        finally:
            self._record(scope, method, status, time.monotonic() - started)

    def _record(self, scope: Scope, method: str, status: int, seconds: float) -> None:
        """The route's pattern stands for the path, which like the query is the client's own text."""
        route = getattr(scope.get("route"), "path", "other")
        method = method if method in _METHODS else "other"
        self._backend.metrics.requests.labels(method, route, status).inc()
        self._backend.metrics.seconds.labels(route).observe(seconds)
        state = scope["state"]
        grant = state.get("grant")
        fields = {
            "request_id": state["request_id"],
            "method": method,
            "route": route,
            "status": status,
            "ms": round(1000 * seconds, 1),
            "address": (scope.get("client") or [None])[0],
            "client": grant and grant.client,
            "token_id": grant and grant.id,
            **state.get("logged", {}),
        }
        _log.info(
            "request", extra={"fields": {key: each for key, each in fields.items() if each is not None}}
        )


def with_signing_plugin(page: Response) -> Response:
    """Let this page alone reach the CryptoPro extension, and send what it signs."""
    policy = page.headers.get("content-security-policy", _POLICY.decode())
    wider = f"script-src 'self' {_PLUGIN_SCRIPTS}; connect-src 'self'"
    page.headers["content-security-policy"] = policy.replace("script-src 'self'", wider)
    return page


def note(request: Request, **fields: str) -> None:
    """Add to the request's log line."""
    request.scope["state"].setdefault("logged", {}).update(fields)
