"""Messages and their bytes, as both the API and the console hand them out. `client` None sees all."""

import re
from urllib.parse import quote

from starlette.responses import Response

from gateway.journal import queries
from gateway.journal.database import Journal
from gateway.journal.declarations.queries import visible_message
from gateway.journal.queries import Filter
from gateway.journal.records import Message, Part
from gateway.locale import say
from gateway.web.backend import Backend
from gateway.web.problems import Code, Refusal
from gateway.web.redaction import for_client

OCTETS, XML, CMS = "application/octet-stream", "application/xml", "application/pkcs7-mime"
PDF = "application/pdf"
_SIGNED_TYPES = {"xml": XML, "p7s": CMS, "pdf": PDF, "zip": "application/zip"}


def message(journal: Journal, message_id: str, client: str | None) -> Message:
    found = visible_message(journal, message_id.lower(), client=client)
    if found is None:
        raise Refusal(Code.NOT_FOUND, say("there is no such message"))
    return found


def page(
    journal: Journal, wanted: Filter, after: str | None, limit: int
) -> tuple[tuple[Message, ...], str | None]:
    """The messages, and what to pass as `after` if there are more."""
    found = queries.page(journal, wanted, after=after or None, limit=limit + 1)
    return tuple(found[:limit]), found[limit - 1].id if len(found) > limit else None


async def download(backend: Backend, message_id: str, part: Part, client: str | None) -> Response:
    """Always as an attachment: a browser would run the scripts of an XML document that it showed."""

    def work() -> Response:
        found = message(backend.journal, message_id, client)
        if (data := queries.content(backend.journal, found, part)) is None:
            raise Refusal(
                Code.CONFLICT,
                say("the message is {state}, and has no {part} part", state=found.state, part=part),
            )
        name, media = _label(found if client is None else for_client(found, client), part)
        return Response(data, headers={"Content-Disposition": _attachment(name)}, media_type=media)

    return await backend.read(work)


def _attachment(name: str) -> str:
    """RFC 6266, appendix D: `filename` comes first and in ASCII, for clients that know no `filename*`."""
    plain = re.sub(r"[^\w.-]", "_", name, flags=re.ASCII)
    exact = "" if plain == name else f"; filename*=UTF-8''{quote(name, safe='')}"
    return f'attachment; filename="{plain}"{exact}'


def _label(found: Message, part: Part) -> tuple[str, str]:
    if part is Part.REPORT:
        return f"{found.id}.report.json", "application/json"
    if part is Part.SIGNED:
        name = found.file_name or f"{found.id}.xml"
        return name, _SIGNED_TYPES.get(name.rpartition(".")[2].lower(), OCTETS)
    return re.sub(r"[^\w.-]+", "_", found.name.rpartition("/")[2])[-100:].strip(".") or found.id, OCTETS
