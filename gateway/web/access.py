"""Who may call the API, and how often."""

from collections import Counter
from typing import Any

from fastapi import Depends
from starlette.datastructures import Headers
from starlette.requests import Request
from starlette.types import ASGIApp, Receive, Scope, Send

from gateway import limits
from gateway.locale import say
from gateway.web.backend import Backend
from gateway.web.http.throttle import Throttle
from gateway.web.problems import Code, Refusal, challenge, not_granted, too_many
from gateway.web.store import tokens
from gateway.web.store.tokens import Action, Grant

_BURST_SECONDS = 2


def is_guarded(path: str) -> bool:
    return path.partition("/")[2].partition("/")[0] in ("v1", "metrics")


class Guard:
    """Stands before the router, so that no route can be left open and no stranger's body is read."""

    def __init__(self, app: ASGIApp, backend: Backend) -> None:
        self._app, self._backend = app, backend
        rate = backend.keys.requests_per_second
        self._throttle = Throttle(rate, _BURST_SECONDS * rate)
        self._open = Counter[str]()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if not is_guarded(scope.get("path", "")):
            await self._app(scope, receive, send)
            return
        grant = scope["state"]["grant"] = await self._authenticate(Headers(scope=scope))
        if wait := self._throttle.wait(grant.client):
            rate = self._backend.keys.requests_per_second
            raise too_many(
                say("the client is past the limit of {rate} requests a second", rate=f"{rate:g}"), wait
            )
        if self._open[grant.client] >= limits.OPEN_REQUESTS:
            raise too_many(
                say(
                    "the client is at the limit of {limit} open requests",
                    limit=limits.OPEN_REQUESTS,
                ),
                1,
            )
        self._throttle.spend(grant.client)
        self._open[grant.client] += 1
        try:
            await self._app(scope, receive, send)
        finally:
            self._open[grant.client] -= 1

    async def _authenticate(self, headers: Headers) -> Grant:
        scheme, _, rest = headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer" or not (token := rest.strip()):
            detail = say("send the header Authorization: Bearer TOKEN; `eais token create` makes a token")
            raise Refusal(Code.UNAUTHENTICATED, detail, challenge())
        backend = self._backend
        if tokens.SHAPE.fullmatch(token) and (
            grant := await backend.read(lambda: tokens.find(backend.journal, token))
        ):
            return grant
        raise Refusal(
            Code.UNAUTHENTICATED, say("the token is unknown, expired or revoked"), challenge("invalid_token")
        )


def needs(action: Action) -> Any:
    """The dependency that gives a route its caller's grant."""

    async def granted(request: Request) -> Grant:
        grant: Grant = request.state.grant
        if action not in grant.actions:
            raise not_granted(say("the token does not allow the action {action}", action=action))
        return grant

    return Depends(granted)
