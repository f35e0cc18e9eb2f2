"""The console's two languages."""

import re
import tomllib
from importlib.resources import files

from starlette.requests import Request

COOKIE = "eais_language"
CATALOGUES: dict[str, dict[str, dict[str, str]]] = {
    code: tomllib.loads((files(__package__) / "locales" / f"{code}.toml").read_text("utf-8"))
    for code in ("ru", "en")
}


def language_of(request: Request) -> str:
    """The one just chosen, the one chosen before, the browser's first, or else English."""
    accepted = re.findall(r"(?:^|,)\s*([a-z]+)", request.headers.get("accept-language", "").lower())
    wishes = (request.query_params.get("lang"), request.cookies.get(COOKIE), *accepted)
    return next((each for each in wishes if each and each in CATALOGUES), "en")


class Words:
    def __init__(self, language: str) -> None:
        self._catalogue = CATALOGUES[language]

    def __call__(self, key: str, **values: object) -> str:
        return self._catalogue["ui"][key].format(**values)

    def of(self, table: str, code: object) -> str:
        """A code from a report or the journal. One that a later version stored is shown as it is."""
        return self._catalogue[table].get(str(code).lower(), str(code))
