"""The one HTTP exchange: bounded in time and size, and blind to redirects."""

import contextlib
import ipaddress
import os
import re
import socket
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from gateway import limits
from gateway.errors import ServiceError, UnconfirmedError, system_cause
from gateway.locale import say

if TYPE_CHECKING:
    import requests

_PROXY_LOGIN = 407
_EXCERPT_BYTES = 4 * limits.KIB


@dataclass(frozen=True, slots=True)
class Tls:
    """The server is always verified: against `ca_file` if given, else against the usual public roots."""

    ca_file: str | None = None
    client_cert: str | None = None
    client_key: str | None = None


@dataclass(frozen=True, slots=True)
class Reply:
    status: int
    headers: Mapping[str, str]
    body: bytes


def is_web(url: str) -> bool:
    return url.lower().startswith(("http://", "https://"))


def shown(url: str) -> str:
    """The address without the parts that may hold a secret."""
    try:
        parts = urlsplit(url)
    except ValueError:
        return say("a malformed address")
    return parts._replace(netloc=parts.netloc.rpartition("@")[2], query="", fragment="").geturl()


def exchange(
    url: str,
    body: bytes | None = None,
    *,
    headers: Mapping[str, str] | None = None,
    seconds: float = limits.NETWORK_SECONDS,
    limit: int = limits.REPLY_BYTES,
    tls: Tls | None = None,
    excerpt: bool = False,
) -> Reply:
    """POST `body`, or GET without one. Any status is a Reply; no reply is a ServiceError.

    A redirect is returned, not followed, since it leads to an address that nobody approved.
    With `excerpt` the status is the answer, and the body is only as much of its start as could be read.
    The error is an UnconfirmedError if the whole request had left.
    """
    return _complete(_Call(tls or Tls(), seconds, limit, excerpt), url, body, headers, seconds)


def reach(url: str, *, seconds: float = limits.NETWORK_SECONDS, tls: Tls | None = None) -> str:
    """Connect as `exchange` would, with any proxy and TLS, and hang up without a request."""
    _complete(_Call(tls or Tls(), seconds, 0, excerpt=False, only_connects=True), url, None, None, seconds)
    return say("{address} takes connections", address=shown(url))


def _complete(
    call: "_Call", url: str, body: bytes | None, headers: Mapping[str, str] | None, seconds: float
) -> Reply:
    if not is_web(url):
        raise ServiceError(say("{url} is not an http or https address", url=shown(url)))
    # The time-out of requests bounds each read, so a server that drips bytes could hold it for ever.
    worker = threading.Thread(target=call.run, args=(url, body, headers or {}), daemon=True)
    worker.start()
    worker.join(seconds)
    result = call.outcome
    if worker.is_alive():
        call.hang_up()
        worker.join(0.1)  # its last bytes may have left just now
    if isinstance(result, Reply):
        if result.status == _PROXY_LOGIN:
            raise ServiceError(_proxy_refusal(url, result.status))
        return result
    raise _failure(url, result, seconds, call.is_sent)


class _Connected(Exception):
    """Ends a call that only connects."""


class _Call:
    """Uses no Session, which would send the passwords of ~/.netrc, and read a redirect's body unbounded."""

    def __init__(
        self, tls: Tls, seconds: float, limit: int, excerpt: bool, only_connects: bool = False
    ) -> None:
        import requests.adapters  # slow to import, and most runs never touch the network

        self._adapter = requests.adapters.HTTPAdapter()
        self._tls, self._seconds, self._limit, self._excerpt = tls, seconds, limit, excerpt
        self._deadline = time.monotonic() + seconds
        self._pool: Any = None
        self._connections: list[Any] = []
        self._response: requests.Response | None = None
        self.outcome: Reply | Exception = TimeoutError()
        self.is_sent = False
        self._only_connects = only_connects

    def run(self, url: str, body: bytes | None, headers: Mapping[str, str]) -> None:
        try:
            with contextlib.closing(self._adapter), self._send(url, body, headers) as response:
                self._response = response
                reply = Reply(response.status_code, response.headers, b"")
                if self._excerpt:
                    self._read_excerpt(response, reply)
                else:
                    self.outcome = replace(reply, body=_read(response, self._limit, self._deadline))
        except _Connected:
            self.outcome = Reply(0, {}, b"")
        except Exception as error:
            if not isinstance(self.outcome, Reply):
                self.outcome = error
        finally:
            # The adapter leaves this to the collector, which never comes: our connections refer to this call.
            if self._pool:
                self._pool.close()

    def _read_excerpt(self, response: "requests.Response", reply: Reply) -> None:
        self.outcome = reply
        for chunk in response.iter_content(64):  # a chunk that breaks off is lost
            self.outcome = reply = replace(reply, body=reply.body + chunk)
            if len(reply.body) >= _EXCERPT_BYTES:
                return

    def hang_up(self) -> None:
        """Wakes the thread, whether it waits for the headers or for the body."""
        for connection in self._connections:
            with contextlib.suppress(Exception):
                connection.sock.shutdown(socket.SHUT_RDWR)
        if self._response is not None:
            with contextlib.suppress(Exception):
                self._response.raw.shutdown()

    def _send(self, url: str, body: bytes | None, headers: Mapping[str, str]) -> "requests.Response":
        import requests

        tls, method = self._tls, "GET" if body is None else "POST"
        request = requests.Request(method, url, {"Accept": "*/*", **headers}, data=body).prepare()
        roots = tls.ca_file or os.environ.get("REQUESTS_CA_BUNDLE") or os.environ.get("CURL_CA_BUNDLE")
        cert = (tls.client_cert, tls.client_key) if tls.client_cert and tls.client_key else tls.client_cert
        proxies = {} if _is_loopback(url) else requests.utils.get_environ_proxies(url)
        options: dict[str, Any] = {"verify": roots or True, "cert": cert, "proxies": proxies}
        self._pool = self._adapter.get_connection_with_tls_context(request, **options)
        self._pool.ConnectionCls = self._observed(self._pool.ConnectionCls)
        return self._adapter.send(request, stream=True, timeout=self._seconds, **options)

    def _observed(self, base: Any) -> type:
        call = self

        class Connection(base):  # type: ignore[misc]
            def connect(self) -> None:
                call._connections.append(self)
                super().connect()
                if time.monotonic() > call._deadline:  # the caller has been told that nothing was sent
                    raise TimeoutError

            def request(self, *arguments: Any, **options: Any) -> None:
                if call._only_connects:
                    with contextlib.closing(self):
                        if self.sock is None:
                            self.connect()
                    raise _Connected
                super().request(*arguments, **options)

            def getresponse(self) -> Any:
                call.is_sent = True
                return super().getresponse()

        return Connection


def _is_loopback(url: str) -> bool:
    """A proxy would get the token in clear, and then reach its own machine in place of this one."""
    host = urlsplit(url).hostname or ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _read(response: "requests.Response", limit: int, deadline: float) -> bytes:
    body = bytearray()
    for chunk in response.iter_content(64 * limits.KIB):
        body += chunk
        if len(body) > limit:
            raise ServiceError(say("sent more than the limit of {limit} bytes", limit=limit))
        if time.monotonic() > deadline:
            raise TimeoutError
    return bytes(body)


def _failure(url: str, error: BaseException, seconds: float, is_sent: bool) -> ServiceError:
    """Tells the innermost cause. The outer messages quote the whole address, secrets included."""
    address = shown(url)
    if isinstance(error, ServiceError):
        return ServiceError(address + " " + str(error))
    while inner := error.__cause__ or error.__context__:
        error = inner
    if tunnel := re.match(r"Tunnel connection failed: (\d+)", str(error)):  # http.client has no class for it
        return ServiceError(_proxy_refusal(url, int(tunnel[1])))
    if isinstance(error, TimeoutError):
        kind = UnconfirmedError if is_sent else ServiceError
        return kind(
            say("{address} did not answer within {seconds} seconds", address=address, seconds=f"{seconds:g}")
        )
    cause = system_cause(error) if getattr(error, "strerror", None) else type(error).__name__
    # In TLS 1.3, the refusal of our certificate is seen only once the request has been written.
    if is_sent and "_ALERT_" not in cause:
        return UnconfirmedError(
            say("{address} broke off before it answered: {cause}", address=address, cause=cause)
        )
    return ServiceError(say("{address} cannot be reached: {cause}", address=address, cause=cause))


def _proxy_refusal(url: str, status: int) -> str:
    address = shown(url)
    if status == _PROXY_LOGIN:
        return say(
            "{address} cannot be reached: the proxy answered 407 and wants a login; check the user "
            "and the password in https_proxy or http_proxy",
            address=address,
        )
    return say("{address} cannot be reached: the proxy answered {status}", address=address, status=status)
