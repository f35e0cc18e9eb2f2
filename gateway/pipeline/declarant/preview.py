"""What would become of a file, found without signing or storing anything."""

from dataclasses import dataclass, field

from gateway.customs.building import Builder
from gateway.customs.rules.findings import Review
from gateway.journal.declarations.records import Record
from gateway.journal.intake import new_id
from gateway.journal.records import LOCAL, Submission
from gateway.pipeline.declarant.asking import File, enclosed
from gateway.pipeline.service import Pipeline
from gateway.pipeline.steps import flow
from gateway.pipeline.steps.case import Case
from gateway.reasons.pipeline import PipelineReason
from gateway.settings.routes import Route


@dataclass(frozen=True, slots=True, kw_only=True)
class Preview:
    """`document` is what to show. With a `reason`, the file would be stopped."""

    document: bytes = field(repr=False)
    route: Route | None = None
    customs_code: str | None = None
    review: Review | None = None
    reason: str | None = None
    note: str | None = None


def of_submission(pipeline: Pipeline, submission: Submission, client: str = LOCAL) -> Preview:
    """It takes a worker's own steps, up to the signature."""
    if submission.error:
        return Preview(document=b"", reason=PipelineReason.UNREADABLE, note=submission.error)
    now, name, options = pipeline.journal.clock(), submission.name, submission.options
    case = Case(
        id=new_id(), name=name, client=client, options=options, received_at=now, now=now, dry_run=True
    )
    stop = flow.check(pipeline.resources, case, submission.data)
    return Preview(
        document=submission.data,
        route=case.route,
        customs_code=case.facts.customs_code,
        review=Review.of(case.validation, tuple(case.warnings)) if case.validation else None,
        reason=stop.reason if stop else None,
        note=stop.note if stop else None,
    )


def of_enclosure(pipeline: Pipeline, record: Record, route: Route, file: File) -> Preview:
    """A document that customs has asked for. Send the result's `document`, or a scan would be wrapped anew.

    Raises InputError for a file that cannot be enclosed.
    """
    builder = Builder(
        pipeline.resources.catalogue, record.parsed.subject.namespace, pipeline.settings.envelope.soft_version
    )
    document = enclosed(builder, new_id(), file)
    review = pipeline.resources.validator.review(document)
    return Preview(
        document=document,
        route=route,
        customs_code=record.customs_code,
        review=review,
        reason=PipelineReason.INVALID_DOCUMENT if review.problems else None,
    )
