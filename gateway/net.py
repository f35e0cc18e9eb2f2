"""The one HTTP exchange: bounded in time and size, and blind to redirects."""

import contextlib
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from gateway import limits
from gateway.errors import ServiceError

if TYPE_CHECKING:
    import requests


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


def shown(url: str) -> str:
    """The address without the parts that may hold a secret."""
    try:
        parts = urlsplit(url)
    except ValueError:
        return "a malformed address"
    return parts._replace(netloc=parts.netloc.rpartition("@")[2], query="", fragment="").geturl()


def exchange(
    url: str,
    body: bytes | None = None,
    *,
    headers: Mapping[str, str] | None = None,
    seconds: float = limits.NETWORK_SECONDS,
    limit: int = limits.REPLY_BYTES,
    tls: Tls | None = None,
) -> Reply:
    """POST `body`, or GET without one. Any status is a Reply; no reply is a ServiceError.

    A redirect is returned, not followed, since it leads to an address that nobody approved.
    """
    import requests  # slow to import, and most runs never touch the network

    if not url.lower().startswith(("http://", "https://")):
        raise ServiceError(f"{shown(url)} is not an http or https address")
    tls = tls or Tls()
    identity = (tls.client_cert, tls.client_key) if tls.client_cert and tls.client_key else tls.client_cert
    deadline = time.monotonic() + seconds
    outcome: list[Reply | Exception] = []
    opened: list[requests.Response] = []

    def talk() -> None:
        try:
            with requests.request(
                "GET" if body is None else "POST",
                url,
                data=body,
                headers=headers,
                timeout=seconds,
                stream=True,
                allow_redirects=False,
                verify=tls.ca_file or True,
                cert=identity,
            ) as response:
                opened.append(response)
                outcome.append(
                    Reply(response.status_code, response.headers, _read(response, limit, deadline))
                )
        except Exception as error:
            outcome.append(error)

    # The time-out of requests bounds each read, so a server that drips bytes could hold it for ever.
    worker = threading.Thread(target=talk, daemon=True)
    worker.start()
    worker.join(seconds)
    result = outcome[0] if outcome else TimeoutError()
    if isinstance(result, Reply):
        return result
    if opened:
        with contextlib.suppress(Exception):
            opened[0].raw.shutdown()
    raise ServiceError(f"{shown(url)} {_describe(result, seconds)}")


def _read(response: "requests.Response", limit: int, deadline: float) -> bytes:
    body = bytearray()
    for chunk in response.iter_content(64 * limits.KIB):
        body += chunk
        if len(body) > limit:
            raise ServiceError(f"sent more than the limit of {limit} bytes")
        if time.monotonic() > deadline:
            raise TimeoutError
    return bytes(body)


def _describe(error: BaseException, seconds: float) -> str:
    """The innermost cause. The outer messages quote the whole address, secrets included."""
    if isinstance(error, ServiceError):
        return str(error)
    while inner := error.__cause__ or error.__context__:
        error = inner
    if isinstance(error, TimeoutError):
        return f"did not answer within {seconds:g} seconds"
    return f"cannot be reached: {getattr(error, 'strerror', None) or type(error).__name__}"
