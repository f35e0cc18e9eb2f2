"""An authority that speaks the JSON contract over HTTP."""

import re

from gateway import limits
from gateway.authority.contract import read_answer, write_message
from gateway.authority.model import Answer, Query
from gateway.errors import InputError, ServiceError, UsageError
from gateway.locale import say
from gateway.net import Tls, exchange, shown


class HttpAuthority:
    """Asks anew each time: a power can be revoked at any moment, and an outage must not be remembered."""

    def __init__(
        self,
        url: str,
        *,
        token: str | None = None,
        tls: Tls | None = None,
        timeout: float = limits.NETWORK_SECONDS,
    ) -> None:
        if not re.match(r"https?://[^/\s]", url, re.IGNORECASE):
            raise UsageError(
                say("the authority's address {url} is not an http or https URL", url=repr(shown(url)))
            )
        if token and not re.fullmatch(r"[!-~]+", token):
            raise UsageError(say("the authority's token may hold only ASCII characters, without spaces"))
        self._url, self._tls, self._timeout = url, tls, timeout
        self._headers = {"Content-Type": "application/json", "Accept": "application/json"}
        if token:
            self._headers["Authorization"] = f"Bearer {token}"

    def ask(self, query: Query) -> Answer:
        reply = exchange(
            self._url, write_message(query), headers=self._headers, seconds=self._timeout, tls=self._tls
        )
        if reply.status != 200:  # a 404 may come from any proxy, so it never means "unknown power"
            raise ServiceError(
                say("{url} answered with HTTP status {status}", url=shown(self._url), status=reply.status)
            )
        try:
            return read_answer(reply.body)
        except InputError as error:
            raise ServiceError(
                say("{url} sent a malformed reply: {error}", url=shown(self._url), error=error)
            ) from error

    def __repr__(self) -> str:
        return f"<HttpAuthority {shown(self._url)}>"
