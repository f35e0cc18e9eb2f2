"""The language of the console's pages."""

from starlette.requests import Request

from gateway.locale import LANGUAGES
from gateway.web.http.languages import accepted_language

COOKIE = "eais_language"


def language_of(request: Request) -> str:
    """The one just chosen, the one chosen before, the browser's favourite, or else English."""
    wishes = (request.query_params.get("lang"), request.cookies.get(COOKIE))
    return next((each for each in wishes if each and each in LANGUAGES), None) or accepted_language(request)
