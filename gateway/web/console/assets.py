"""The console's own style, script and icon, and the way in from the root."""

from importlib.resources import files

from fastapi import APIRouter, Response

from gateway.locale import say
from gateway.viewing.pages import STYLE
from gateway.web.console import pages, session
from gateway.web.problems import Code, Refusal

router = APIRouter()
_TYPES = {
    "console.css": "text/css",
    "console.js": "text/javascript",
    "signing.js": "text/javascript",
    "icon.svg": "image/svg+xml",
}
_CONTENTS = {name: (files(__package__) / "static" / name).read_bytes() for name in _TYPES}
_TYPES["view.css"], _CONTENTS["view.css"] = "text/css", STYLE.encode()


@router.get("/console/static/{name}")
async def asset(name: str) -> Response:
    if name not in _TYPES:
        raise Refusal(Code.NOT_FOUND, say("there is no such file"))
    return Response(_CONTENTS[name], media_type=_TYPES[name])


@router.get("/")
@router.get("/console/")
async def home() -> Response:
    return pages.see(session.HOME)
