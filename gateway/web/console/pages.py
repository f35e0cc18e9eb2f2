"""Rendering. Templates escape everything, and no text of a document is ever marked safe."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import cache, partial
from typing import Any
from urllib.parse import quote, urlencode

from jinja2 import Environment
from markupsafe import Markup
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from gateway.journal.declarations.records import Declaration
from gateway.journal.records import Message
from gateway.locale import shortened
from gateway.locale.templating import environment
from gateway.titles import TITLES, title_of
from gateway.viewing.pages import view_fragment
from gateway.viewing.viewer import View
from gateway.web.backend import backend_of
from gateway.web.console import language, session
from gateway.web.console.labels import LABELS
from gateway.web.http.languages import mark_language
from gateway.web.http.middleware import POLICY_WITH_PRINT_FORMS
from gateway.web.problems import Refusal

_YEAR, _NAME = 365 * 86400, 80
_ROLE = re.compile(r"(.*) \((\w+)\)")
_DATE = re.compile(r"^(\d{4})-(\d\d)-(\d\d)T?")
_ANCHOR = re.compile(r' (?:id="|href="#)note-')


def _moment(value: datetime | str) -> datetime:
    return (datetime.fromisoformat(value) if isinstance(value, str) else value).astimezone(UTC)


def _day(written: str | None) -> str:
    """A date, perhaps with a time, as customs wrote it. Its zone is the office's, so it is not converted."""
    return _DATE.sub(r"\3.\2.\1 ", written or "").strip()


def _short_name(named: Message | Declaration) -> str:
    """Without its folders. What the gateway wrote about a declaration has that one's name, and its role."""
    name = named.name.rpartition("/")[2] or named.id
    if (found := _ROLE.fullmatch(name)) and found[2] in TITLES["role"]:
        return shortened(found[1], _NAME) + " (" + title_of("role", found[2]) + ")"
    return shortened(name, _NAME)


def _numbered(fragment: Markup, number: int) -> Markup:
    """Keeps the anchors of several documents on one page apart. In their own text, quotes are escaped."""
    return Markup(_ANCHOR.sub(rf"\g<0>{number}-", str(fragment)))


@cache
def _templates(code: str) -> Environment:
    templates = environment(__package__, code)
    templates.filters.update(
        moment=_moment,
        day=_day,
        short_name=_short_name,
        numbered=_numbered,
        shown=partial(view_fragment, language=code),
    )
    templates.globals.update(title_of=partial(title_of, tables=LABELS))
    return templates


def render(
    request: Request,
    template: str,
    status: int = 200,
    *,
    views: Sequence[View] = (),
    here: str | None = None,
    **values: Any,
) -> Response:
    """A long report takes a while, so only the smallest pages are rendered on the event loop.

    The template shows each of `views` with the filter `shown`. Its links lead to `here`, if that is given.
    """
    code = language.language_of(request)
    common = {
        "views": views,
        "here": here,
        "link": partial(_link, request, here or request.scope["path"]),
        "signers": getattr(request.state, "signers", ()),
        "workstations": session.workstations(request),
        "operator": getattr(request.state, "operator", None),
        "findings": list(backend_of(request).findings),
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
    title = (
        refusal.detail if isinstance(refusal, session.NoSigner) else title_of("error", refusal.code, LABELS)
    )
    here, request_id = None if request.method == "GET" else session.HOME, request.state.request_id
    response = render(
        request, "error", refusal.status, here=here, refusal=refusal, heading=title, request_id=request_id
    )
    response.headers.update(refusal.headers)
    return response


def _link(request: Request, path: str, **changes: str | None) -> str:
    """This page, with other parameters."""
    query = {**request.query_params, "lang": None, **changes}
    return f"{quote(path)}?{urlencode({k: v for k, v in query.items() if v})}".rstrip("?")
