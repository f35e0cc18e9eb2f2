"""Inbound files that are not EAIS messages: an attached CMS, a signed PDF, or a file with its signatures."""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from gateway.customs import facts
from gateway.documents.archive import looks_like_zip
from gateway.documents.pairs import PACKED, Pair, is_signature_name
from gateway.documents.pdf import looks_like_pdf
from gateway.documents.reader import Element, looks_like_xml, read_xml
from gateway.errors import InputError
from gateway.journal.ledger import digest_of, sha256
from gateway.journal.records import Direction
from gateway.locale import say
from gateway.pipeline.resources import Resources
from gateway.pipeline.steps import checks, inbound, routing
from gateway.pipeline.steps.case import Case, Reject
from gateway.pipeline.steps.outbound import delivered_name
from gateway.reasons.pipeline import PipelineReason
from gateway.report import Report, TimeSource
from gateway.settings.model import InboundSettings, Settings
from gateway.settings.routes import Route
from gateway.signatures.pairs.checking import UNSIGNED, looks_signed, verify_pair
from gateway.signatures.pairs.finding import is_detached
from gateway.signatures.unsupported import refusal_of
from gateway.verifier import Requirements, Verifier

_CMS_NAME = re.compile(r".*\.(p7m|cms)", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class SignedFile:
    format: str
    data: bytes
    pair: Pair | None = None

    def verify(self, verifier: Verifier, requirements: Requirements | None) -> Report:
        verify = partial(verifier.verify, requirements=requirements)
        if self.pair:
            return verify_pair(verify, self.pair.content.data, self.pair.signatures)
        return verify(self.data)


def recognise(settings: Settings, case: Case, data: bytes) -> SignedFile | None:
    """None for XML, for what we are to sign, and wherever no inbound route has asked for such files."""
    formats = routing.inbound_formats(settings)
    if not formats or case.direction is Direction.OUTBOUND or case.options.route or looks_like_xml(data):
        return None
    if case.direction is Direction.INBOUND:
        return _required(data)
    if looks_like_zip(data) and routing.names_attachment(settings, case.name):
        return None
    with suppress(InputError, Reject):
        if (found := _required(data)).format in formats:
            case.direction, case.facts, case.process_id = Direction.INBOUND, facts.Facts(), None
            return found
    return None


def _required(data: bytes) -> SignedFile:
    if refusal := refusal_of(data):
        raise InputError(refusal)
    if looks_like_zip(data):
        return SignedFile("cades", data, Pair.unpack(data))
    if not looks_signed(data):
        raise Reject(PipelineReason.INVALID_SIGNATURE, UNSIGNED)
    return SignedFile("pades" if looks_like_pdf(data) else "cades", data)


def require_content(file: SignedFile) -> None:
    if not file.pair and file.format == "cades" and is_detached(file.data):
        note = say("the signature is detached, and the file that it signs has not come; send that file")
        raise Reject(PipelineReason.CONTENT_MISSING, note)


def verify(
    verifier: Verifier, case: Case, file: SignedFile, requirements: Requirements | None = None
) -> Report:
    case.verification = file.verify(verifier, requirements)
    checks.require_valid(case.verification)
    return case.verification


def describe(case: Case, file: SignedFile, report: Report) -> Element | None:
    """Signed content that is XML can be routed by what it says. Returns its root."""
    content = file.pair.content.data if file.pair else report.signatures[0].covered[0].content
    if not (content and looks_like_xml(content)):
        return None
    try:
        root = read_xml(content)
    except InputError:
        return None
    case.namespace, case.facts = facts.namespace_of(root), facts.facts_of(root)
    return root


def require_demands(verifier: Verifier, case: Case, route: Route, file: SignedFile) -> None:
    if (requirements := checks.requirements_of(route)) != Requirements():
        verify(verifier, case, file, requirements)


def apply_rules(resources: Resources, case: Case, route: Route, root: Element | None) -> None:
    """Partners' XML is of any type, so only a strict route holds it to the schemas and the rules."""
    if route.strict and root is not None:
        checks.require_schema_valid(case, root, resources.catalogue)
        checks.apply_rules(case, route, root, resources.validator)


def require_believable_time(keys: InboundSettings, case: Case, report: Report) -> None:
    """A contract may come months after signing. A false date pays only once a certificate has expired."""
    for each in report.signatures:
        has_expired = any(link.not_after < case.received_at for link in each.chain)
        if has_expired and each.time_source is TimeSource.CLAIMED:
            inbound.require_recent(keys, case, each)


def deliverable(case: Case, file: SignedFile) -> bytes:
    """Its signatures are part of what it is, so one with a further signer is no repeat."""
    if file.pair:
        pair = file.pair.named(delivered_name(case.id, file.pair.content.name))
        signatures = sorted(sha256(each.data) for each in pair.signatures)
        case.content_sha256 = case.identity_id = digest_of(sha256(pair.content.data), *signatures)
        case.file_name = pair.content.name + PACKED
        return pair.pack()
    name = delivered_name(case.id, case.name)
    if file.format == "pades":
        case.file_name = name if name.lower().endswith(".pdf") else f"{name}.pdf"
    else:
        case.file_name = name if is_signature_name(name) or _CMS_NAME.fullmatch(name) else f"{name}.p7s"
    case.content_sha256 = case.identity_id = sha256(file.data)
    return file.data
