"""Rendering. Templates escape everything, and no text of a document is ever marked safe."""

from collections.abc import Sequence
from datetime import UTC, datetime
from functools import cache, partial
from typing import Any
from urllib.parse import quote, urlencode

from jinja2 import Environment
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from gateway.locale.templating import environment
from gateway.titles import title_of
from gateway.viewing.pages import view_fragment
from gateway.viewing.viewer import View
from gateway.web.console import language, session
from gateway.web.console.labels import LABELS
from gateway.web.languages import mark_language
from gateway.web.middleware import POLICY_WITH_PRINT_FORMS
from gateway.web.problems import Refusal

_YEAR = 365 * 86400


def _moment(value: datetime | str) -> datetime:
    return (datetime.fromisoformat(value) if isinstance(value, str) else value).astimezone(UTC)


@cache
def _templates(code: str) -> Environment:
    templates = environment(__package__, code)
    templates.filters.update(moment=_moment, shown=partial(view_fragment, language=code))
    templates.globals.update(title_of=partial(title_of, tables=LABELS))
    return templates


def render(
    request: Request, template: str, status: int = 200, *, views: Sequence[View] = (), **values: Any
) -> Response:
    """A long report takes a while, so only the smallest pages are rendered on the event loop.

    The template shows each of `views` with the filter `shown`.
    """
    code = language.language_of(request)
    common = {
        "views": views,
        "link": partial(_link, request),
        "operator": getattr(request.state, "operator", None),
        "csrf": session.csrf_token(request.cookies.get(session.SESSION_COOKIE, "")),
    }
    page = _templates(code).get_template(f"{template}.html").render({**common, **values})
    response = HTMLResponse(page.encode(errors="replace"), status)
    mark_language(response, code)
    if any(sheet.print_form for view in views for sheet in view.sheets):
        response.headers["content-security-policy"] = POLICY_WITH_PRINT_FORMS
    if request.query_params.get("lang") == code:
        session.set_cookie(request, response, language.COOKIE, code, _YEAR)
    return response


def see(location: str) -> Response:
    return RedirectResponse(location, 303)


def is_browsing(request: Request) -> bool:
    """Only a browser in the console gets its errors as pages."""
    is_ours = f"{request.scope['path']}/".startswith(f"{session.HOME}/")
    return is_ours and "text/html" in request.headers.get("accept", "")


def error_page(request: Request, refusal: Refusal) -> Response:
    if isinstance(refusal, session.LoginNeeded):
        return see(refusal.location)
    response = render(request, "error", refusal.status, refusal=refusal, request_id=request.state.request_id)
    response.headers.update(refusal.headers)
    return response


def _link(request: Request, **changes: str | None) -> str:
    """This page, with other parameters."""
    query = {**request.query_params, "lang": None, **changes}
    return f"{quote(request.scope['path'])}?{urlencode({k: v for k, v in query.items() if v})}".rstrip("?")
