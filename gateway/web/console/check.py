"""Checking a dropped file. Nothing is stored."""

import base64
from itertools import chain
from typing import Any

from fastapi import APIRouter, Request, Response

from gateway.documents.reader import looks_like_xml
from gateway.report import Report
from gateway.schema.json.mapping import looks_like_json
from gateway.signatures.content import Content
from gateway.signatures.pairs.checking import FAULTS, is_plain_archive
from gateway.viewing.pages import protocol_page
from gateway.viewing.protocol import Protocol, protocol_of
from gateway.web.backend import Backend, backend_of
from gateway.web.console import pages, session
from gateway.web.console.check_several import check_several
from gateway.web.console.excerpts import excerpt
from gateway.web.console.language import language_of
from gateway.web.console.session import Operator
from gateway.web.http.bodies import Upload, receive

router = APIRouter()


@router.get("/console/check")
async def check_form(request: Request, _: Operator) -> Response:
    return _page(request, None)


@router.post("/console/check")
async def check_file(request: Request, operator: Operator) -> Response:
    backend = backend_of(request)
    body = await receive(request, backend.body_limit)

    def work() -> Response:
        uploads = session.own_parts(request, body)
        parts = {each.key: each for each in uploads if each.data}
        if "document" not in parts:
            return _page(request, None, no_file=True)
        documents = [each for each in uploads if each.key == "document" and (each.data or each.file_name)]
        content = parts.get("content")
        if len(documents) > 1 or (not content and is_plain_archive(documents[0].data)):
            several, protocols = check_several(backend.resources.verifier, documents, content)
            return _page(request, None, several={**several, "protocol": _address(protocols, request)})
        found = _findings(backend, documents[0], content, request)
        return _page(request, found)

    return await backend.work(session.owner(operator), work)


def _page(request: Request, found: dict[str, Any] | None, **values: Any) -> Response:
    views, size = found["views"] if found else (), backend_of(request).keys.body_mib
    return pages.render(
        request, "check", views=views, found=found, size=size, **{"no_file": False, "several": None, **values}
    )


def _findings(backend: Backend, document: Upload, content: Upload | None, request: Request) -> dict[str, Any]:
    """Either check may fail to be made, and the other is still shown."""
    resources, data, errors, views = backend.resources, document.data, [], []
    found: dict[str, Any] = dict.fromkeys(("verification", "validation", "excerpt", "protocol"))
    report, detached = Report(), content.data if content else None
    try:
        if not looks_like_json(data):
            report = resources.verifier.verify(data, content=detached)
        found["verification"] = report.to_dict()
        if report.signatures:
            contents = {content.file_name or "": Content(content.data)} if content else {}
            protocol = protocol_of(document.file_name or "", data, report, contents)
            found["protocol"] = _address([protocol], request)
            views.append(backend.viewer.signed(report, {"": detached} if detached else {}))
    except FAULTS as error:
        errors.append(str(error))
    if described := _described(detached or data, report):
        try:
            review = resources.validator.review(described)
            found["validation"] = review.to_dict()
            found["excerpt"] = excerpt(described, found["validation"]["problems"], resources.catalogue)
            if not (report.signatures or errors):
                views.append(backend.viewer.draft(described, review))
        except FAULTS as error:
            errors.append(str(error))
    names = [each.file_name or "" for each in (document, content) if each]
    return {**found, "names": names, "errors": list(dict.fromkeys(errors)), "views": views}


def _address(protocols: list[Protocol], request: Request) -> str:
    """As an address that holds the page itself, since the file is not kept for a second request."""
    page = protocol_page(protocols, language_of(request))
    return f"data:text/html;base64,{base64.b64encode(page).decode()}"


def _described(data: bytes, report: Report) -> bytes | None:
    """What a schema could describe: the file, or else the document that its CMS holds."""
    held = (each.content for signature in report.signatures[:1] for each in signature.covered)
    return next(
        (each for each in chain([data], held) if each and (looks_like_xml(each) or looks_like_json(each))),
        None,
    )
