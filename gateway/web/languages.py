"""The language that a request asks for."""

import re

from starlette.requests import HTTPConnection

from gateway.locale import ENGLISH, LANGUAGES

_RANGE = re.compile(r"([a-z]+)[a-z0-9-]*\s*(?:;\s*q=([01](?:\.[0-9]{0,3})?))?")


def accepted_language(request: HTTPConnection) -> str:
    """RFC 9110, 12.5.4: the weights give the order, and 0 rules a language out."""
    header = ",".join(request.headers.getlist("accept-language"))
    ranges = (_RANGE.fullmatch(each.strip()) for each in header.lower().split(","))
    weighed = sorted(((float(each[2] or 1), each[1]) for each in ranges if each), key=lambda each: -each[0])
    return next((language for weight, language in weighed if weight and language in LANGUAGES), ENGLISH)
