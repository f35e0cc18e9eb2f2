"""Signing with a key of the gateway's, or in two steps with a key that the client keeps."""

import base64
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from gateway import signing
from gateway.errors import CredentialError, UsageError
from gateway.locale import say
from gateway.pki.objects.certificate import Certificate
from gateway.schema.json.mapping import json_to_xml, looks_like_json
from gateway.schema.problems import InvalidDocumentError
from gateway.signatures.advanced import AdvancedOptions, Level, Packaging, VisibleStamp
from gateway.signatures.formats import Format
from gateway.validator import signatory_of
from gateway.web.access import needs
from gateway.web.api.openapi import DOCUMENT, Parameters, answers, takes
from gateway.web.backend import Backend, backend_of
from gateway.web.http.bodies import Upload, receive
from gateway.web.http.middleware import note
from gateway.web.message_lookup import CMS, PDF, XML
from gateway.web.problems import Code, Refusal, json_response, not_granted, unavailable
from gateway.web.store.tokens import Action, Grant

router = APIRouter(tags=["signing"])
_OPAQUE = {Format.CADES: CMS, Format.PADES: PDF}
Caller = Annotated[Grant, needs(Action.SIGN)]


class Shape(Parameters):
    packaging: Packaging = Field(Packaging.ENVELOPING, description="Where the signature goes.")
    xpath: str | None = Field(None, max_length=2000, description="Sign only the first element that matches.")
    ns: list[Annotated[str, Field(pattern=r"^[^=]+=[^\x00-\x1f]+$", max_length=500)]] = Field(
        [], max_length=32, description="PREFIX=URI, for the XPath."
    )
    text: bool = Field(False, description="Sign the body as text, not as XML.")
    mcd_id: str | None = Field(None, max_length=36, description="The power of attorney's UUID.")
    inn_principal: str | None = Field(None, max_length=12, description="Who gave the power of attorney.")
    check_schema: bool = Field(False, description="Sign only if the document is valid.")
    strict: bool = Field(False, description="Sign only if it is valid and has no warning.")

    def arguments(self) -> dict[str, Any]:
        namespaces = dict(each.split("=", 1) for each in self.ns)
        if len(namespaces) != len(self.ns):
            raise UsageError(say("ns names one prefix twice"))
        return {
            **self.model_dump(include=set(Shape.model_fields) - {"ns", "check_schema", "strict"}),
            "namespaces": namespaces,
        }


class Signing(Shape):
    signer: str | None = Field(None, description="One of the token's signers. Needed if it has several.")
    format: Format = Field(Format.EAIS, description="The kind of signature.")
    level: Level = Field(Level.B, description="Above B, the configured time-stamp service is used.")
    name: str | None = Field(
        None,
        pattern=r"^[^\x00-\x1f/\\:]+$",
        max_length=250,
        description="What CAdES or XAdES calls the content.",
    )
    stamp: bool = Field(False, description="Put a visible stamp on the last page of the PDF.")
    stamp_page: int | None = Field(None, ge=1, description="Put a visible stamp on this page of the PDF.")

    def options(self) -> AdvancedOptions:
        stamp = VisibleStamp(page=self.stamp_page) if self.stamp or self.stamp_page else None
        return AdvancedOptions(name=self.name, visible_stamp=stamp)


class Completion(Parameters):
    level: Literal["B", "T"] = Field("B", description="At T, the configured time-stamp service is used.")


@dataclass(frozen=True, slots=True)
class Prepared:
    """Both are base64."""

    octets: str
    draft: str


@router.post(
    "/v1/sign",
    response_class=Response,
    responses=answers("The signed document.", (XML, CMS, PDF)),
    openapi_extra=takes("document", raw=DOCUMENT),
)
async def sign(request: Request, grant: Caller, asked: Annotated[Signing, Query()]) -> Response:
    """Sign and answer at once. Nothing is stored or sent on."""
    backend = backend_of(request)
    name, tsa = _signer_of(backend, grant, asked.signer), _tsa(backend, asked.level)
    note(request, signer=name)
    body = await receive(request, backend.body_limit)

    def work() -> Response:
        signer = backend.resources.signers[name]
        document, headers = _document(backend, body.only(), asked, asked.format, lambda: signer.certificate)
        signed = signing.sign(
            document,
            signer,
            format=asked.format,
            level=asked.level,
            tsa=tsa,
            options=asked.options(),
            verifier=backend.resources.verifier,
            **asked.arguments(),
        )
        return Response(signed, headers=headers, media_type=_OPAQUE.get(asked.format, XML))

    try:
        return await backend.work(grant.client, work)
    except CredentialError as error:
        detail = say("the signer {name} cannot sign; the gateway's log says why", name=name)
        raise unavailable(detail, error, request.state.request_id) from error


@router.post(
    "/v1/sign/prepare",
    responses=answers("The octets to sign as a detached CMS, and the draft, both in base64.", Prepared),
    openapi_extra=takes("document", "certificate"),
)
async def prepare(request: Request, grant: Caller, asked: Annotated[Shape, Query()]) -> Response:
    """The first of two steps. No key of the gateway's is used, and nothing is stored."""
    backend = backend_of(request)
    body = await receive(request, backend.body_limit)

    def work() -> Response:
        parts = body.named("document", "certificate")
        cert = parts["certificate"].data
        document, headers = _document(
            backend, parts["document"], asked, Format.EAIS, lambda: signing.signer_certificate(cert)
        )
        made = signing.prepare(document, cert, **asked.arguments())
        answer = json_response(
            Prepared(*(base64.b64encode(each).decode() for each in (made.octets, made.draft)))
        )
        answer.headers.update(headers)
        return answer

    return await backend.work(grant.client, work)


@router.post(
    "/v1/sign/complete",
    response_class=Response,
    responses=answers("The signed document.", (XML,)),
    openapi_extra=takes("draft", "cms"),
)
async def complete(request: Request, grant: Caller, asked: Annotated[Completion, Query()]) -> Response:
    """The second step. `draft` is the decoded XML; `cms` is DER, PEM or base64. Both are verified."""
    backend = backend_of(request)
    tsa = _tsa(backend, Level(asked.level))
    body = await receive(request, backend.body_limit)

    def work() -> Response:
        parts = body.named("draft", "cms")
        return Response(signing.complete(parts["draft"].data, parts["cms"].data, tsa=tsa), media_type=XML)

    return await backend.work(grant.client, work)


def _signer_of(backend: Backend, grant: Grant, name: str | None) -> str:
    """Another's signer and one that does not exist get the same answer."""
    usable = [each for each in grant.signers if each in backend.resources.signers]
    if name is None and len(usable) > 1:
        raise UsageError(say("name a signer: {usable}", usable=", ".join(usable)))
    if not usable or name not in (None, *usable):
        raise not_granted(say("the token may sign as: {usable}", usable=", ".join(usable) or say("nobody")))
    return name or usable[0]


def _tsa(backend: Backend, level: Level) -> str | None:
    if level is not Level.B and not backend.keys.tsa:
        raise UsageError(
            say("level {level} needs a time-stamp service, and the configuration has no web.tsa", level=level)
        )
    return None if level is Level.B else backend.keys.tsa


def _document(
    backend: Backend, upload: Upload, asked: Shape, format: Format, certificate: Callable[[], Certificate]
) -> tuple[bytes, dict[str, str]]:
    """With the answer's headers. CAdES and a detached signature are over the very bytes that came."""
    is_opaque = format in _OPAQUE or asked.packaging is Packaging.DETACHED
    data = upload.data if is_opaque else upload.document()
    headers = {}
    if asked.check_schema or asked.strict:
        signatory = signatory_of(certificate(), asked.mcd_id, asked.inn_principal)
        review = backend.resources.validator.review(data, strict=asked.strict, signing=signatory)
        if review.problems:
            raise InvalidDocumentError(review.problems)
        if not review.valid:
            detail = say("the document has warnings, and strict is set")
            raise Refusal(Code.INVALID_DOCUMENT, detail, problems=review.warnings)
        if review.warnings:
            headers["EAIS-Warnings"] = ", ".join(dict.fromkeys(each.reason for each in review.warnings))
    if format is Format.EAIS and not asked.text and looks_like_json(data):
        data = json_to_xml(data, backend.resources.catalogue)
    return data, headers
