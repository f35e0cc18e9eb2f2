"""Checking a dropped file. Nothing is stored."""

from typing import Any

from fastapi import APIRouter, Request, Response

from gateway.documents.mapping import looks_like_json
from gateway.documents.reader import looks_like_xml
from gateway.errors import InputError, UnsupportedError, UsageError
from gateway.pipeline.toolkit import Toolkit
from gateway.report import Report
from gateway.web.api.checking import validation_of
from gateway.web.bodies import Upload, receive
from gateway.web.console import pages, session
from gateway.web.console.excerpts import excerpt
from gateway.web.console.session import Operator
from gateway.web.site import site_of

router = APIRouter()
_UNUSABLE = (InputError, UnsupportedError, UsageError)


@router.get("/console/check")
async def check_form(request: Request, _: Operator) -> Response:
    return _page(request, None)


@router.post("/console/check")
async def check_file(request: Request, operator: Operator) -> Response:
    site = site_of(request)
    body = await receive(request, site.body_limit)

    def work() -> Response:
        parts = {each.key: each for each in body.parts() if each.data}
        session.require_own_form(request, parts["csrf"].data if "csrf" in parts else b"")
        if "document" not in parts:
            return _page(request, None, no_file=True)
        return _page(request, _findings(site.kit, parts["document"], parts.get("content")))

    return await site.work(f":operator {operator}", work)


def _page(request: Request, found: dict[str, Any] | None, *, no_file: bool = False) -> Response:
    return pages.render(request, "check", found=found, no_file=no_file, size=site_of(request).keys.body_mib)


def _findings(kit: Toolkit, document: Upload, content: Upload | None) -> dict[str, Any]:
    """Either check may fail to be made, and the other is still shown."""
    data, errors = document.data, []
    found: dict[str, Any] = dict.fromkeys(("verification", "validation", "excerpt"))
    try:
        if looks_like_json(data):
            found["verification"] = Report().to_dict()
        else:
            found["verification"] = kit.verifier.verify(
                data, content=content.data if content else None
            ).to_dict()
    except _UNUSABLE as error:
        errors.append(str(error))
    # A detached signature holds no document that a schema could describe.
    if not content and (looks_like_xml(data) or looks_like_json(data)):
        try:
            found["validation"] = validation_of(data, kit.catalogue).to_dict()
            found["excerpt"] = excerpt(data, found["validation"]["problems"], kit.catalogue)
        except _UNUSABLE as error:
            errors.append(str(error))
    names = [each.file_name or "" for each in (document, content) if each]
    return {**found, "names": names, "errors": list(dict.fromkeys(errors))}
