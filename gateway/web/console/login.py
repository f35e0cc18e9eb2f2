"""Logging in and out."""

import math
import re
import secrets
from typing import Any

from fastapi import APIRouter, Request, Response

from gateway import limits
from gateway.journal.ledger import digest_of
from gateway.locale import say
from gateway.web.backend import backend_of
from gateway.web.console import pages, session
from gateway.web.console.session import HOME, LOGIN, LOGIN_COOKIE, SESSION_COOKIE, Operator
from gateway.web.http.middleware import note
from gateway.web.http.throttle import Throttle
from gateway.web.problems import Code, Refusal, too_many
from gateway.web.store import names, operators

router = APIRouter()
_OWN_PAGE = re.compile(rf"{HOME}(/[\w-]+)*(\?[!-~]*)?", re.ASCII)
_STRANGERS = ":login"  # no client or operator can have this name


class Attempts:
    """Failed logins by name and address, by address, and by name. One guesser cannot lock a name for all."""

    def __init__(self) -> None:
        counts = (limits.FAILED_LOGINS * times for times in (1, 4, 20))
        self._throttles = [Throttle(count / limits.FAILED_LOGIN_SECONDS, count) for count in counts]

    def wait(self, name: str, address: str) -> float:
        return max(throttle.wait(key) for throttle, key in self._buckets(name, address))

    def spend(self, name: str, address: str, amount: int) -> None:
        for throttle, key in self._buckets(name, address):
            throttle.spend(key, amount)

    def _buckets(self, name: str, address: str) -> list[tuple[Throttle, str]]:
        keys = (digest_of(name, address), address, digest_of(name))
        return list(zip(self._throttles, keys, strict=True))


@router.get(LOGIN)
async def login_form(request: Request) -> Response:
    return _form(request)


@router.post(LOGIN)
async def log_in(request: Request) -> Response:
    backend, form = backend_of(request), await session.read_form(request, LOGIN_COOKIE)
    name, address = names.folded(form.get("name", "")), request.client.host if request.client else ""
    attempts: Attempts = request.app.state.logins
    if wait := attempts.wait(name, address):
        return _form(request, too_many(say("too many logins have failed"), wait), name, math.ceil(wait / 60))
    attempts.spend(name, address, 1)  # beforehand, or guesses sent together would all be tried
    secret = await backend.work(
        _STRANGERS, lambda: operators.log_in(backend.journal, name, form.get("password", ""))
    )
    if secret is None:
        return _form(request, Refusal(Code.FORBIDDEN, say("the login or the password is wrong")), name)
    attempts.spend(name, address, -1)
    note(request, operator=name)
    wanted = request.query_params.get("next", "")
    response = pages.see(wanted if _OWN_PAGE.fullmatch(wanted) else HOME)
    session.set_cookie(request, response, SESSION_COOKIE, secret)
    return response


@router.post("/console/logout")
async def log_out(request: Request, _: Operator) -> Response:
    backend = backend_of(request)
    await session.read_form(request)
    await backend.write(lambda: operators.log_out(backend.journal, request.cookies[SESSION_COOKIE]))
    response = pages.see(LOGIN)
    session.set_cookie(request, response, SESSION_COOKIE, "", 0)
    return response


def _form(request: Request, refusal: Refusal | None = None, name: str = "", minutes: int = 0) -> Response:
    if refusal and not pages.is_browsing(request):
        raise refusal
    secret = request.cookies.get(LOGIN_COOKIE) or secrets.token_urlsafe(32)
    values: dict[str, Any] = {
        "csrf": session.csrf_token(secret),
        "failed": bool(refusal),
        "name": name,
        "minutes": minutes,
    }
    response = pages.render(request, "login", refusal.status if refusal else 200, **values)
    response.headers.update(refusal.headers if refusal else {})
    session.set_cookie(request, response, LOGIN_COOKIE, secret)
    return response
