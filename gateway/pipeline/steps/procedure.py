"""The steps that know the declaring procedure: what a message is to it, and what has to go with it."""

from contextlib import suppress
from dataclasses import replace

from gateway.customs import answers, container, declarations, replies
from gateway.customs.building import Builder, derived_id
from gateway.customs.envelope import Envelope, to_bytes, unwrap
from gateway.customs.exchange import Subject
from gateway.customs.facts import namespace_of
from gateway.customs.fields import text_at
from gateway.customs.table import Role, Table, TypeRow
from gateway.documents.elements import local_name
from gateway.documents.reader import Element, read_xml
from gateway.errors import UsageError
from gateway.journal.records import Direction
from gateway.locale import say, say_as
from gateway.pipeline.resources import Resources
from gateway.pipeline.steps import checks
from gateway.pipeline.steps.case import Acknowledgement, Case, Hold, Outgoing, Reject, Wait
from gateway.pipeline.steps.inbound import Signed
from gateway.pipeline.steps.reading import Parsed
from gateway.reasons.pipeline import PipelineReason
from gateway.schema.json.mapping import read_document
from gateway.schema.validation import validate
from gateway.settings.routes import Route

BLANK_ID = "00000000-0000-0000-0000-000000000000"
"""Stands in an opening for its DocumentID, which depends on how many came before."""

_SURNAME, _GIVEN_NAME = "2.5.4.4", "2.5.4.42"
_RESULTS = (Role.RECEIPT, Role.ACCEPTANCE, Role.ERROR, Role.ARCHIVE_RESULT)


def describe(table: Table, case: Case, route: Route, opened: Envelope) -> Outgoing:
    """Find the declarations in a message. Within a procedure, one without a type gets it from the table."""
    document = container.innermost(opened.payload)
    found = declarations.declarations_in(table, document)
    by_root = table.type_of_root(local_name(document.tag))
    outgoing = case.outgoing = Outgoing(
        role=Role.DECLARATION if found else table.role_of_type(by_root) or Role.NOTICE,
        subjects=tuple(declarations.subject_of(table, each) for each in found),
        document_id=case.facts.document_id,
        process_id=case.process_id,
        position_id=text_at(document, "RequestPositionID"),
    )
    is_ours = route.procedure or case.options.route or case.options.declaration
    if not (is_ours or case.options.process_id):
        return outgoing
    message_type = case.facts.message_type or (None if is_ours else route.message_type)
    if found and (route.procedure or not message_type):
        message_type = _declaration_type(table, found, message_type)
    case.facts = replace(case.facts, message_type=message_type or by_root)
    return outgoing


def find_declarations(resources: Resources, case: Case, data: bytes) -> None:
    """In an outbound file that `describe` has not seen: one that was stopped early, or is signed as it is."""
    table, root = resources.table, case.facts.document_type
    may_hold_any = root in (None, container.NAME) or table.is_declaration(root or "")
    if case.outgoing or case.direction is Direction.INBOUND or not may_hold_any:
        return
    subjects, document_id = list[Subject](), case.facts.document_id
    if case.direction is Direction.OUTBOUND:
        with suppress(Exception):  # the steps have told of its faults, and an attachment may be anything
            document = container.innermost(unwrap(read_document(data, resources.catalogue)).payload)
            found, document_id = (
                declarations.declarations_in(table, document),
                text_at(document, "DocumentID"),
            )
            subjects = [declarations.subject_of(table, each) for each in found]
    if root and table.is_declaration(root) and not subjects:  # JSON that makes no document
        subjects = [Subject(root=root, namespace="", document_id=document_id)]
    if subjects:
        is_attachment = case.route and case.route.format != "eais"
        case.outgoing = Outgoing(
            role=Role.DECLARATION,
            subjects=tuple(subjects),
            document_id=document_id,
            process_id=None if is_attachment else case.process_id,
            position_id=None,
        )


def _declaration_type(table: Table, found: list[Element], given: str | None) -> str:
    if len(found) > 1:
        raise Reject(
            PipelineReason.INVALID_DOCUMENT,
            say("a procedure takes one declaration, not {count}", count=len(found)),
        )
    procedure = text_at(found[0], "CustomsProcedure")
    suiting = table.types_of_declaration(local_name(found[0].tag), procedure)
    if given and (given in suiting or given not in table.types):
        return given
    if given or not suiting:
        found_as = procedure or say_as("field", "not given")
        note = (
            say(
                "the message type {given} does not suit a declaration whose CustomsProcedure is {procedure}",
                given=given,
                procedure=found_as,
            )
            if given
            else say(
                "no message type is known for a declaration whose CustomsProcedure is {procedure}",
                procedure=found_as,
            )
        )
        raise Reject(PipelineReason.INVALID_ENVELOPE, note)
    return suiting[0]


def pack_declaration(
    resources: Resources, case: Case, route: Route, outgoing: Outgoing, parsed: Parsed
) -> None:
    """On a procedure route, put the declaration into the container that its type demands."""
    if not (route.procedure and outgoing.subjects):
        return
    case.identity_id = outgoing.subjects[0].document_id  # alone or in any container, it gets one procedure
    row = resources.table.types.get(case.facts.message_type or "")
    if row is None or container.NAME not in row.roots:
        return
    payload = parsed.envelope.payload
    document = container.innermost(payload)
    enclosed = container.members(document) if container.is_container(document) else [payload]
    _refuse_references(case, row, document)
    names = {local_name(each.tag) for each in declarations.documents_in(document)}
    lacks_inventory = declarations.INVENTORY in row.holds and declarations.INVENTORY not in names
    if container.is_container(document) and not lacks_inventory:
        return
    builder, subject = _builder(resources, outgoing), outgoing.subjects[0]
    try:
        if lacks_inventory:
            (declaration,) = declarations.declarations_in(resources.table, document)
            person = _person(resources, route)
            made = declarations.inventory(builder, declaration, subject, person, case.received_at)
            enclosed.append(_valid(resources, made))
        built = read_xml(
            container.build_container(enclosed, resources.catalogue, builder.kind(container.NAME))
        )
    except UsageError as error:
        raise Hold(PipelineReason.BROKEN_SCHEMA, str(error)) from error
    outgoing.document_id = text_at(built, "DocumentID")
    parsed.envelope = replace(parsed.envelope, payload=built)


def require_permit(resources: Resources, case: Case, route: Route, outgoing: Outgoing) -> None:
    if not (route.procedure and outgoing.subjects) or case.process_id:
        return
    try:
        made = declarations.opening(_builder(resources, outgoing), outgoing.subjects[0], BLANK_ID)
    except UsageError as error:
        raise Hold(PipelineReason.BROKEN_SCHEMA, str(error)) from error
    outgoing.opening = to_bytes(_valid(resources, made))
    if not case.dry_run:
        raise Wait(PipelineReason.AWAITING_PERMIT, say("it needs a procedure"))


def read_answer(resources: Resources, case: Case, opened: Envelope, signed: Signed) -> None:
    """Read an answer that has passed every check, and have its receipt ready if a route may want one."""
    moment = signed.signature.claimed_time or signed.signature.judged_at or case.received_at
    found = answers.read_answers(resources.table, signed.document, opened, case.id, moment)
    any_signer = not (case.route and case.route.signed_by)
    answer, *_ = case.answers = tuple(replace(each, any_signer=any_signer) for each in found)
    routes = frozenset(each.name for each in resources.settings.routes if each.acknowledge)
    if routes and answer.role not in _RESULTS and answer.headers.envelope_id:
        builder = Builder(
            resources.catalogue, namespace_of(signed.document), resources.settings.envelope.soft_version
        )
        document = replies.receipt(builder, derived_id(case.id, Role.RECEIPT).upper(), answer)
        case.acknowledgement = Acknowledgement(routes, document)


def _refuse_references(case: Case, row: TypeRow, document: Element) -> None:
    for each in declarations.documents_in(document) if row.bars_reference else ():
        if text_at(each, "RefDocumentID"):
            note = say(
                "customs refuses a RefDocumentID in the {tag} of {message_type}",
                tag=local_name(each.tag),
                message_type=case.facts.message_type,
            )
            raise Reject(PipelineReason.INVALID_DOCUMENT, note)


def _builder(resources: Resources, outgoing: Outgoing) -> Builder:
    return Builder(
        resources.catalogue, outgoing.subjects[0].namespace, resources.settings.envelope.soft_version
    )


def _person(resources: Resources, route: Route) -> tuple[str, str]:
    name = resources.signers[route.signer or ""].certificate.subject
    return (name.get(_SURNAME) or name.short)[:150], (name.get(_GIVEN_NAME) or name.short)[:150]


def _valid(resources: Resources, made: Element) -> Element:
    if problems := validate(made, resources.catalogue).problems:
        note = say(
            "no valid {tag} can be made from it: {problems}",
            tag=local_name(made.tag),
            problems=checks.brief(problems),
        )
        raise Reject(PipelineReason.INVALID_DOCUMENT, note)
    return made
