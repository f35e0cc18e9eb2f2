"""The language that a request asks for, and JSON that follows it."""

import json
import re
from collections.abc import Mapping
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.requests import HTTPConnection
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from gateway.locale import ENGLISH, LANGUAGES, translated

_RANGE = re.compile(r"([a-z]+)[a-z0-9-]*\s*(?:;\s*q=([01](?:\.[0-9]{0,3})?))?")


def accepted_language(request: HTTPConnection) -> str:
    """RFC 9110, 12.5.4: the weights give the order, and 0 rules a language out."""
    header = ",".join(request.headers.getlist("accept-language"))
    ranges = (_RANGE.fullmatch(each.strip()) for each in header.lower().split(","))
    weighed = sorted(((float(each[2] or 1), each[1]) for each in ranges if each), key=lambda each: -each[0])
    return next((language for weight, language in weighed if weight and language in LANGUAGES), ENGLISH)


class TranslatedJson(Response):
    """Its sentences are put into the request's language as it is sent, so no route can forget to."""

    def __init__(self, plain: Any, status: int, headers: Mapping[str, str] | None, media: str) -> None:
        super().__init__(plain, status, headers, media)
        self._plain = plain

    def render(self, content: Any) -> bytes:
        text = json.dumps(content, ensure_ascii=False, separators=(",", ":"))
        # A lone surrogate comes out as the very escape that JSON has for it.
        return text.encode(errors="backslashreplace") + b"\n"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        language = accepted_language(HTTPConnection(scope))
        if language != ENGLISH:
            self.body = await run_in_threadpool(lambda: self.render(translated(self._plain, language)))
            self.headers["content-length"] = str(len(self.body))
        mark_language(self, language)
        await super().__call__(scope, receive, send)


def mark_language(response: Response, language: str) -> Response:
    response.headers["content-language"] = language
    response.headers.add_vary_header("Accept-Language")
    return response
