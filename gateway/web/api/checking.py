"""Verifying and validating. A document that can be read gets status 200, however bad it is."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from gateway.customs.rules.findings import Review
from gateway.report import Report
from gateway.schema.catalogue import UnknownTypeError
from gateway.signatures.advanced import Profile
from gateway.verifier import Requirements
from gateway.web.access import needs
from gateway.web.api.openapi import DOCUMENT, Parameters, answers, takes
from gateway.web.backend import backend_of
from gateway.web.http.bodies import receive
from gateway.web.problems import Code, Refusal, json_response
from gateway.web.store.tokens import Action, Grant

router = APIRouter(tags=["checking"])


class Demands(Parameters):
    power_of_attorney: bool = Field(False, description="Demand one from signers who need one.")
    power: list[Annotated[str, Field(pattern=r"^[^\x00-\x1f]+$", max_length=250)]] = Field(
        [], max_length=32, description="A power that the power of attorney must grant."
    )
    profile: Profile | None = Field(None, description="A CAdES or XAdES profile that must be met.")


class Validation(Parameters):
    strict: bool = Field(False, description="A warning makes the document invalid.")


@router.post(
    "/v1/verify",
    responses=answers("The report, whatever its verdict.", Report),
    openapi_extra=takes("document", optional=("content",), raw=DOCUMENT[:2]),
)
async def verify(
    request: Request, grant: Annotated[Grant, needs(Action.VERIFY)], demands: Annotated[Demands, Query()]
) -> Response:
    """Verify every signature. For a detached one, send a form with `document` and `content`."""
    backend = backend_of(request)
    body = await receive(request, backend.body_limit)
    requirements = Requirements(
        powers=tuple(demands.power),
        power_of_attorney=demands.power_of_attorney,
        profile=demands.profile,
    )

    def work() -> Response:
        parts = body.named("document", optional=("content",))
        content = parts["content"].data if "content" in parts else None
        data = parts["document"].document()
        report = backend.resources.verifier.verify(data, content=content, requirements=requirements)
        backend.metrics.verdicts.labels(report.verdict).inc()
        return json_response(report.to_dict())

    return await backend.work(grant.client, work)


@router.post(
    "/v1/validate",
    responses=answers("Every problem and warning that was found.", Review),
    openapi_extra=takes("document", raw=DOCUMENT),
)
async def validate(
    request: Request, grant: Annotated[Grant, needs(Action.VALIDATE)], asked: Annotated[Validation, Query()]
) -> Response:
    """Check XML, or its JSON form, against the configured schemas and the rules."""
    backend = backend_of(request)
    body = await receive(request, backend.body_limit)

    def work() -> Response:
        review = backend.resources.validator.review(body.only().document(), strict=asked.strict)
        return json_response(review.to_dict())

    return await backend.work(grant.client, work)


@router.get(
    "/v1/schemas/{name}/json-schema",
    responses=answers("A JSON Schema, draft 2020-12.", {"type": "object"}, 404),
)
async def get_json_schema(
    request: Request, grant: Annotated[Grant, needs(Action.VALIDATE)], name: str
) -> Response:
    """Describe the JSON form of a document type, such as `ESADout_CU:5.23.0`."""
    backend = backend_of(request)
    catalogue = backend.resources.catalogue

    def work() -> Response:
        from gateway.schema.json.json_schema import json_schema

        try:
            kind = catalogue.named(name)
        except UnknownTypeError as error:
            raise Refusal(Code.NOT_FOUND, str(error)) from error
        return json_response(json_schema(kind, catalogue))

    return await backend.work(grant.client, work)
