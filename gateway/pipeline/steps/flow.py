"""A message's way from the submitted bytes to the bytes for its destination, step by step.

A step that finds a fault raises, and the steps after it do not run. At a `yield` the worker may turn to
another message, so as to do like work together.
"""

from gateway.crypto.hashes import remembering_digests
from gateway.documents.reader import read_xml
from gateway.journal.records import Direction
from gateway.locale import say
from gateway.pipeline.interleaving import Stages, at_once
from gateway.pipeline.resources import Resources
from gateway.pipeline.steps import (
    checks,
    headers,
    inbound,
    outbound,
    powers,
    procedure,
    reading,
    routing,
    signed_files,
    workstation,
)
from gateway.pipeline.steps.case import Case, Stop
from gateway.pipeline.steps.faults import stop_for_error
from gateway.pipeline.steps.reading import Parsed
from gateway.pipeline.steps.signing import RouteSigner
from gateway.reasons.pipeline import PipelineReason
from gateway.settings.routes import Route


def prepare(resources: Resources, case: Case, data: bytes) -> Stages[bytes | Stop]:
    """Whatever goes wrong stops this message alone."""
    try:
        reading.take_options(case)
        if file := signed_files.recognise(resources.settings, case, data):
            return _signed_file(resources, case, file)
        if route := routing.attachment_route(resources.settings, case):
            outbound.describe_attachment(case, route, data)
            procedure.find_declarations(resources, case, data)
            signer = RouteSigner(resources, case, route)
            signer.verify(signed := signer.sign(data, "enveloping"))
            return signed
        parsed = reading.parse(case, data, resources.catalogue)
        if case.direction is Direction.INBOUND:
            return _inbound(resources, case, parsed)
        if parsed.envelope.unpacked:  # it holds far more memory than its size shows
            return at_once(_outbound(resources, case, parsed))
        yield
        return (yield from _outbound(resources, case, parsed))
    except Exception as error:
        stop = stop_for_error(case, error)
    procedure.find_declarations(resources, case, data)
    return stop


def check(resources: Resources, case: Case, data: bytes) -> Stop | None:
    """The outbound steps as far as the signature, for a case with `dry_run`."""
    try:
        reading.take_options(case)
        if route := routing.attachment_route(resources.settings, case):
            outbound.describe_attachment(case, route, data)
            return None
        parsed = reading.parse(case, data, resources.catalogue)
        if case.direction is Direction.INBOUND:
            return Stop(
                PipelineReason.NO_ROUTE, say("it is already signed, and so is taken for an inbound message")
            )
        at_once(_before_signing(resources, case, parsed))
    except Exception as error:
        return stop_for_error(case, error)
    return None


def _before_signing(resources: Resources, case: Case, parsed: Parsed) -> Stages[tuple[Route, RouteSigner]]:
    outbound.describe(case, parsed)
    checks.require_schema_valid(case, parsed.root, resources.catalogue)
    yield
    route = routing.choose_route(resources.settings, case)
    checks.keep_stand_ins_in_the_sandbox(case, resources.signers[route.signer or ""].certificate)
    outbound.digest_content(case, parsed)
    power = powers.choose_power(resources, case, route, parsed.envelope.payload)
    signer = RouteSigner(resources, case, route, power)
    checks.apply_rules(case, route, parsed.root, resources.validator, signer.signatory)
    yield
    outgoing = procedure.describe(resources.table, case, route, parsed.envelope)
    headers.complete(resources, case, route, parsed)
    procedure.pack_declaration(resources, case, route, outgoing, parsed)
    procedure.require_permit(resources, case, route, outgoing)
    return route, signer


def _outbound(resources: Resources, case: Case, parsed: Parsed) -> Stages[bytes]:
    route, signer = yield from _before_signing(resources, case, parsed)
    yield
    with remembering_digests() as digests:
        signed = signer.sign_document(parsed.envelope.payload, parsed.source)
        workstation.require_signatures(case, route)
        signed = headers.wrap(parsed.envelope, signed)
        parsed.free()
    yield
    root = read_xml(signed)
    yield
    with remembering_digests(digests):
        signer.verify(root)
    return signed


def _inbound(resources: Resources, case: Case, parsed: Parsed) -> bytes:
    data, root = inbound.deliverable(case, parsed)
    signed = inbound.verify(resources.verifier, case, root)
    inbound.refuse_decoys(parsed.envelope, signed)
    inbound.describe(case, parsed.envelope, signed)
    inbound.require_schema_valid(case, root, signed, resources.catalogue)
    route = routing.choose_route(resources.settings, case)
    checks.require_whole(signed.report, route)
    inbound.require_signer(route, signed.cosignatures)
    inbound.require_powers(resources.verifier, case, route, root)
    checks.apply_rules(case, route, root, resources.validator)
    inbound.require_recent(resources.settings.inbound, case, signed.signature)
    procedure.read_answer(resources, case, parsed.envelope, signed)
    return data


def _signed_file(resources: Resources, case: Case, file: signed_files.SignedFile) -> bytes:
    signed_files.require_content(file)
    report = signed_files.verify(resources.verifier, case, file)
    root = signed_files.describe(case, file, report)
    route = routing.choose_route(resources.settings, case, file.format)
    checks.require_whole(report, route)
    inbound.require_signer(route, report.signatures)
    signed_files.require_demands(resources.verifier, case, route, file)
    signed_files.apply_rules(resources, case, route, root)
    signed_files.require_believable_time(resources.settings.inbound, case, report)
    return signed_files.deliverable(case, file)
