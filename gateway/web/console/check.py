"""Checking a dropped file. Nothing is stored."""

from itertools import chain
from typing import Any

from fastapi import APIRouter, Request, Response

from gateway.documents.reader import looks_like_xml
from gateway.errors import InputError, UnsupportedError, UsageError
from gateway.pipeline.resources import Resources
from gateway.report import Report
from gateway.schema.json.mapping import looks_like_json
from gateway.web.backend import backend_of
from gateway.web.bodies import Upload, receive
from gateway.web.console import pages, session
from gateway.web.console.excerpts import excerpt
from gateway.web.console.session import Operator

router = APIRouter()
_UNUSABLE = (InputError, UnsupportedError, UsageError)


@router.get("/console/check")
async def check_form(request: Request, _: Operator) -> Response:
    return _page(request, None)


@router.post("/console/check")
async def check_file(request: Request, operator: Operator) -> Response:
    backend = backend_of(request)
    body = await receive(request, backend.body_limit)

    def work() -> Response:
        parts = {each.key: each for each in body.parts() if each.data}
        session.require_own_form(request, parts["csrf"].data if "csrf" in parts else b"")
        if "document" not in parts:
            return _page(request, None, no_file=True)
        return _page(request, _findings(backend.resources, parts["document"], parts.get("content")))

    return await backend.work(session.owner(operator), work)


def _page(request: Request, found: dict[str, Any] | None, *, no_file: bool = False) -> Response:
    return pages.render(
        request, "check", found=found, no_file=no_file, size=backend_of(request).keys.body_mib
    )


def _findings(resources: Resources, document: Upload, content: Upload | None) -> dict[str, Any]:
    """Either check may fail to be made, and the other is still shown."""
    data, errors = document.data, []
    found: dict[str, Any] = dict.fromkeys(("verification", "validation", "excerpt"))
    report, detached = Report(), content.data if content else None
    try:
        if not looks_like_json(data):
            report = resources.verifier.verify(data, content=detached)
        found["verification"] = report.to_dict()
    except _UNUSABLE as error:
        errors.append(str(error))
    if described := _described(detached or data, report):
        try:
            found["validation"] = resources.validator.review(described).to_dict()
            found["excerpt"] = excerpt(described, found["validation"]["problems"], resources.catalogue)
        except _UNUSABLE as error:
            errors.append(str(error))
    names = [each.file_name or "" for each in (document, content) if each]
    return {**found, "names": names, "errors": list(dict.fromkeys(errors))}


def _described(data: bytes, report: Report) -> bytes | None:
    """What a schema could describe: the file, or else the document that its CMS holds."""
    held = (each.content for signature in report.signatures[:1] for each in signature.covered)
    return next(
        (each for each in chain([data], held) if each and (looks_like_xml(each) or looks_like_json(each))),
        None,
    )
