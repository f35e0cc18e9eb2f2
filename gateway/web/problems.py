"""Errors as RFC 9457 problems."""

import logging
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum, auto
from typing import Any

from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.responses import Response

from gateway import errors
from gateway.documents.text import shorten
from gateway.documents.transform_errors import cause_of
from gateway.journal.intake import IdempotencyError
from gateway.journal.queries import DamagedError
from gateway.locale import ENGLISH, Text, joined, say, translated
from gateway.pipeline.declarant.asking import SignerNotAllowedError
from gateway.pipeline.declarant.replies import UnknownDeclarationError
from gateway.pipeline.workstation import UnknownRequestError
from gateway.report import to_plain
from gateway.schema.problems import InvalidDocumentError, Problem
from gateway.settings.faults import value_fault
from gateway.web.http.languages import TranslatedJson
from transforms import TransformError

MEDIA_TYPE = "application/problem+json"
_log = logging.getLogger(__name__)


class Code(StrEnum):
    BAD_REQUEST = auto()
    UNAUTHENTICATED = auto()
    FORBIDDEN = auto()
    NOT_FOUND = auto()
    METHOD_NOT_ALLOWED = auto()
    TIMEOUT = auto()
    CONFLICT = auto()
    TOO_LARGE = auto()
    UNSUPPORTED_ENCODING = auto()
    BAD_PARAMETER = auto()
    UNREADABLE = auto()
    INVALID_DOCUMENT = auto()
    REFUSED = auto()
    TOO_MANY_REQUESTS = auto()
    INTERNAL_ERROR = auto()
    UNAVAILABLE = auto()


_STATUSES = {
    Code.BAD_REQUEST: 400,
    Code.UNAUTHENTICATED: 401,
    Code.FORBIDDEN: 403,
    Code.NOT_FOUND: 404,
    Code.METHOD_NOT_ALLOWED: 405,
    Code.TIMEOUT: 408,
    Code.CONFLICT: 409,
    Code.TOO_LARGE: 413,
    Code.UNSUPPORTED_ENCODING: 415,
    Code.TOO_MANY_REQUESTS: 429,
    Code.INTERNAL_ERROR: 500,
    Code.UNAVAILABLE: 503,
}
# RFC 9457, 4.2.1 asks for the phrases of RFC 9110, and lets them be translated.
_TITLES = {
    400: say("Bad Request"),
    401: say("Unauthorized"),
    403: say("Forbidden"),
    404: say("Not Found"),
    405: say("Method Not Allowed"),
    408: say("Request Timeout"),
    409: say("Conflict"),
    413: say("Content Too Large"),
    415: say("Unsupported Media Type"),
    422: say("Unprocessable Content"),
    429: say("Too Many Requests"),
    500: say("Internal Server Error"),
    503: say("Service Unavailable"),
}
# The first that fits. These errors are about the request, so their text is the client's to see.
_CLIENTS_FAULTS = (
    (IdempotencyError, Code.CONFLICT),
    (UnknownDeclarationError, Code.NOT_FOUND),
    (UnknownRequestError, Code.NOT_FOUND),
    (errors.LimitError, Code.TOO_LARGE),
    (errors.InputError, Code.UNREADABLE),
    (errors.UsageError, Code.BAD_PARAMETER),
    (errors.GatewayError, Code.REFUSED),
    (TransformError, Code.REFUSED),
)
_FLAGS = {
    "--mcd-id": "mcd_id",
    "--inn-principal": "inn_principal",
    "--packaging ": "packaging=",
    "(--tsa)": "(web.tsa)",
    "(--trust)": "(trust.anchors)",
}
_CHOOSING = re.compile(r"(?<=\)); [^;]* --cert$")


@dataclass(frozen=True, slots=True, kw_only=True)
class ProblemDetails:
    """An RFC 9457 problem. `code` is stable, and `request_id` finds the request in the server's log."""

    type: str = "about:blank"
    title: str
    status: int
    code: Code
    detail: str
    request_id: str
    problems: tuple[Problem, ...] = ()


class Refusal(Exception):
    def __init__(
        self,
        code: Code,
        detail: str,
        headers: Mapping[str, str] | None = None,
        problems: tuple[Problem, ...] = (),
    ) -> None:
        super().__init__(detail)
        self.code, self.detail, self.headers, self.problems = code, detail, dict(headers or {}), problems
        self.status = _STATUSES.get(code, 422)

    def response(self, request_id: str) -> Response:
        details = ProblemDetails(
            title=_TITLES[self.status],
            status=self.status,
            code=self.code,
            detail=self.detail,
            request_id=request_id,
            problems=self.problems,
        )
        return json_response(details, self.status, self.headers, MEDIA_TYPE)


def json_response(
    value: Any, status: int = 200, headers: Mapping[str, str] | None = None, media: str = "application/json"
) -> Response:
    return TranslatedJson(to_plain(value), status, headers, media)


def too_many(detail: str, seconds: float) -> Refusal:
    return Refusal(Code.TOO_MANY_REQUESTS, detail, {"Retry-After": str(math.ceil(seconds))})


def not_granted(detail: str) -> Refusal:
    return Refusal(Code.FORBIDDEN, detail, challenge("insufficient_scope"))


def challenge(error: str | None = None) -> dict[str, str]:
    """RFC 6750, 3: it goes with every refusal of a token, and has at least one parameter."""
    return {"WWW-Authenticate": 'Bearer realm="eais-gateway"' + (f', error="{error}"' if error else "")}


def unavailable(detail: str, cause: Exception, request_id: str) -> Refusal:
    """The cause may name the server's own files and addresses, so only the log gets it."""
    _log.warning("%s", cause, extra={"fields": {"request_id": request_id}})
    return Refusal(Code.UNAVAILABLE, detail, {"Retry-After": "5"})


def refusal_of(error: Exception, request_id: str) -> Refusal:
    if isinstance(error, Refusal):
        return error
    if isinstance(error, HTTPException):
        code = next((code for code, status in _STATUSES.items() if status == error.status_code), None)
        return Refusal(code or Code.BAD_REQUEST, say("see /openapi.json for the routes"), error.headers)
    if isinstance(error, RequestValidationError):
        return Refusal(Code.BAD_PARAMETER, joined("; ", map(_parameter_fault, error.errors()[:10])))
    if isinstance(error, ClientDisconnect):
        return Refusal(Code.BAD_REQUEST, say("the connection was closed before the body had come"))
    if isinstance(error, InvalidDocumentError):
        return Refusal(
            Code.INVALID_DOCUMENT, say("the document does not fit its schema"), problems=error.problems
        )
    if isinstance(error, SignerNotAllowedError):
        return not_granted(str(error))
    if isinstance(error, errors.ServiceError):
        return unavailable(say("the journal or another service failed; try again later"), error, request_id)
    code = next((code for kind, code in _CLIENTS_FAULTS if isinstance(error, kind)), None)
    if code and not isinstance(error, DamagedError):
        said = cause_of(error) if isinstance(error, TransformError) else errors.without_override(error)
        return Refusal(code, _ForApi.of(said))
    _log.error("a request failed", exc_info=error, extra={"fields": {"request_id": request_id}})
    return Refusal(
        Code.INTERNAL_ERROR, say("the gateway failed; its log has the cause under this request_id")
    )


class _ForApi(Text):
    """The library's errors advise in the words of the command line."""

    original: str

    @classmethod
    def of(cls, original: str) -> "_ForApi":
        text = cls(_without_flags(original, ENGLISH))
        text.original = original
        return text

    def in_language(self, language: str) -> str:
        return _without_flags(self.original, language)


def _without_flags(original: str, language: str) -> str:
    text = translated(original, language)
    for flag, parameter in _FLAGS.items():
        text = text.replace(flag, parameter)
    return _CHOOSING.sub("; " + translated(say("send only the signer's certificate"), language), text)


def _parameter_fault(fault: Mapping[str, Any]) -> str:
    name = shorten(str(fault["loc"][1]), 80) if len(fault["loc"]) > 1 else say("the query")
    return name + ": " + value_fault(fault)
