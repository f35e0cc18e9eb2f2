"""The session's cookie, and the guard against forms from other sites."""

import hmac
from typing import Annotated
from urllib.parse import parse_qsl, urlencode

from fastapi import Depends
from starlette.requests import Request
from starlette.responses import Response

from gateway import limits
from gateway.locale import say
from gateway.pipeline.declarant.asking import Asker
from gateway.web.backend import backend_of
from gateway.web.http.bodies import Upload, receive
from gateway.web.http.middleware import note
from gateway.web.problems import Code, Refusal
from gateway.web.store import operators

HOME, LOGIN = "/console", "/console/login"
SESSION_COOKIE, LOGIN_COOKIE = "eais_session", "eais_login"


def set_cookie(
    request: Request, response: Response, name: str, value: str, seconds: int | None = None
) -> None:
    is_secure = request.scope["scheme"] == "https"
    response.set_cookie(name, value, seconds, path=HOME, secure=is_secure, httponly=True, samesite="strict")


def owner(operator: str) -> str:
    """Whose share of the threads an operator uses. No client's name has a colon."""
    return f":operator {operator}"


def csrf_token(secret: str) -> str:
    """Derived from a cookie that other sites and scripts cannot read."""
    return hmac.digest(secret.encode(), b"csrf", "sha256").hex()


def require_own_form(request: Request, token: bytes, cookie: str = SESSION_COOKIE) -> None:
    secret = request.cookies.get(cookie)
    # SameSite does not tell one port or subdomain from another, and this header does.
    is_ours = request.headers.get("sec-fetch-site", "same-origin") == "same-origin"
    if not (is_ours and secret and hmac.compare_digest(token, csrf_token(secret).encode())):
        raise Refusal(Code.FORBIDDEN, say("the form's CSRF token is missing or wrong"))


async def read_form(request: Request, cookie: str = SESSION_COOKIE) -> dict[str, str]:
    body = await receive(request, limits.FORM_BYTES, limits.BODY_PAUSE_SECONDS)
    form = dict(parse_qsl(body.data.decode(errors="replace")))
    require_own_form(request, form.get("csrf", "").encode(), cookie)
    return form


def own_parts(request: Request, body: Upload) -> list[Upload]:
    """Of a form with files. It is too slow for the event loop."""
    parts = body.parts()
    require_own_form(request, next((each.data for each in parts if each.key == "csrf"), b""))
    return parts


class NoSigner(Refusal):
    def __init__(self) -> None:
        super().__init__(Code.FORBIDDEN, say("You have not been given the signer that this needs."))


class LoginNeeded(Refusal):
    """A 403, since a 401 must offer a challenge (RFC 9110, 15.5.2), and there is none for a cookie."""

    def __init__(self, request: Request) -> None:
        super().__init__(Code.FORBIDDEN, say("log in at {login}", login=LOGIN))
        wanted = f"{request.scope['path']}?{request.scope['query_string'].decode('latin-1')}".rstrip("?")
        remember = request.method == "GET" and wanted != HOME
        self.location = f"{LOGIN}?{urlencode({'next': wanted})}" if remember else LOGIN


async def _operator(request: Request) -> str:
    backend, secret = backend_of(request), request.cookies.get(SESSION_COOKIE)
    if not secret or not (name := await backend.read(lambda: operators.of_session(backend.journal, secret))):
        raise LoginNeeded(request)
    request.state.operator = name
    # Read afresh, so that a signer which is taken away is gone at once.
    request.state.signers = await backend.read(lambda: operators.signers_of(backend.journal, name))
    note(request, operator=name)
    return name


Operator = Annotated[str, Depends(_operator)]


def workstations(request: Request) -> list[str]:
    """Those of the operator's signers whose key is at a workstation."""
    given = getattr(request.state, "signers", ())
    return [each for each in backend_of(request).resources.workstations if each in given]


async def _sender(request: Request, operator: Operator) -> Asker:
    if not request.state.signers:
        raise NoSigner
    return Asker(signers=request.state.signers, name=operator)


Sender = Annotated[Asker, Depends(_sender)]
