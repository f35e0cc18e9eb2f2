"""Inbound: verify the very bytes that will be delivered, and decide from what the signature covers.

Apart from that, only the envelope's headers are read, and they are known to be unsigned.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import timedelta

from gateway.customs import envelope, facts
from gateway.customs.container import innermost
from gateway.customs.envelope import Envelope
from gateway.documents.elements import local_name
from gateway.documents.reader import Element, read_xml
from gateway.journal.ledger import sha256
from gateway.locale import say
from gateway.pipeline.steps import checks
from gateway.pipeline.steps.case import Case, Hold, Reject
from gateway.pipeline.steps.reading import Parsed
from gateway.reasons.pipeline import PipelineReason
from gateway.report import Covered, Extent, Report, SignatureReport
from gateway.schema.catalogue import Catalogue
from gateway.settings.model import InboundSettings
from gateway.settings.routes import Route
from gateway.verifier import Requirements, Verifier
from transforms import eais_transform
from transforms.markup import SIGNATURE


@dataclass(frozen=True, slots=True)
class Signed:
    """The signature that speaks for the message, and the document as it signed it."""

    report: Report
    signature: SignatureReport
    covered: Covered
    document: Element

    @property
    def cosignatures(self) -> list[SignatureReport]:
        """Those of the document itself, and not of one that it encloses."""
        return [each for each in self.report.signatures if self.covered in each.covered]


def deliverable(case: Case, parsed: Parsed) -> tuple[bytes, Element]:
    opened = parsed.envelope
    case.envelope_id = opened.envelope_id
    if not opened.unpacked:
        return parsed.data, parsed.root
    # The archive may hold further entries, which nobody signed.
    data = envelope.wrap(envelope.to_bytes(opened.payload), opened.headers or ())
    return data, read_xml(data)


def verify(verifier: Verifier, case: Case, root: Element) -> Signed:
    report = case.verification = verifier.verify(root)
    checks.require_valid(report)
    if any(each.format != "eais" for each in report.signatures):
        raise Reject(
            PipelineReason.INVALID_SIGNATURE, say("an inbound message must be signed by the EAIS rules")
        )
    # Signatures deeper down are those of enclosed documents, which may be older and someone else's.
    depth = min(map(_depth, report.signatures))
    outer = [(each, part) for each in report.signatures if _depth(each) == depth for part in each.covered]
    signature, covered = min(reversed(outer), key=lambda pair: pair[1].extent is not Extent.DOCUMENT)
    if covered.extent not in (Extent.DOCUMENT, Extent.PART) or covered.content is None:
        raise Reject(
            PipelineReason.INVALID_DOCUMENT,
            say("what is signed is {description}, not a document", description=covered.description),
        )
    document = innermost(read_xml(covered.content))  # of a signed document, signed again, all is covered
    if document.tag == SIGNATURE:
        raise Reject(PipelineReason.INVALID_DOCUMENT, say("the inner signature holds no document"))
    return Signed(report, signature, covered, document)


def _depth(signature: SignatureReport) -> int:
    return (signature.location or "").count("/")


def refuse_decoys(opened: Envelope, signed: Signed) -> None:
    """A consumer that searches the whole file must not find an unsigned twin before the signed document."""
    tags = (f"{{*}}{local_name(signed.document.tag)}", "{*}Body", "{*}Signature")
    for header in opened.headers or ():
        if (decoy := next(header.iter(*tags), None)) is not None:
            note = say("the envelope's header holds an unsigned {tag}", tag=local_name(decoy.tag))
            raise Reject(PipelineReason.INVALID_ENVELOPE, note)


def describe(case: Case, opened: Envelope, signed: Signed) -> None:
    document = signed.document
    own, power = facts.facts_of(document), signed.signature.power_of_attorney
    case.namespace = facts.namespace_of(document)
    case.content_sha256 = sha256(eais_transform(document))
    case.facts = replace(
        own,
        message_type=opened.message_type,
        customs_code=own.customs_code or opened.sender_customs or opened.receiver_customs,
        principal=(power and power.inn_principal) or own.principal,
        result_code=facts.result_code(document),
    )


def require_schema_valid(case: Case, root: Element, signed: Signed, catalogue: Catalogue) -> None:
    checks.require_schema_valid(case, root, catalogue)
    if not signed.covered.uncovered:
        # Again without xsi:type and xsi:nil, which lie outside the digest and must not make it valid.
        whole = case.validation
        checks.require_schema_valid(case, signed.document, catalogue)
        case.validation = whole


def require_signer(route: Route, signatures: Iterable[SignatureReport]) -> None:
    """Any of the co-signers will do."""
    if route.signed_by is None:
        return
    signers = [each.signer for each in signatures if each.signer]
    known = {mark.lower() for each in signers for mark in (each.inn, each.innle, each.sha256) if mark}
    if known.isdisjoint(each.lower() for each in route.signed_by):
        names = checks.brief(each.name for each in signers)
        raise Reject(
            PipelineReason.UNEXPECTED_SIGNER,
            say("{names} is not in signed_by of the route {name}", names=names, name=route.name),
        )


def require_powers(verifier: Verifier, case: Case, route: Route, root: Element) -> None:
    """What the route demands is known only now, so such a route verifies twice."""
    if (requirements := checks.requirements_of(route)) != Requirements():
        case.verification = verifier.verify(root, requirements=requirements)
        checks.require_valid(case.verification)


def require_recent(keys: InboundSettings, case: Case, signature: SignatureReport) -> None:
    """A claim far in the past may be backdated to before a revocation, or the message may be a replay."""
    if case.options.forced:
        return
    moment = signature.claimed_time or signature.judged_at
    if moment is None or abs(case.received_at - moment) > timedelta(minutes=keys.window_minutes):
        note = say(
            "it claims to be signed at {moment}, and arrived at {received_at}; the gap is wider than "
            "inbound.window_minutes, and eais retry --force accepts it",
            moment=moment,
            received_at=case.received_at.replace(microsecond=0),
        )
        raise Hold(PipelineReason.OUTSIDE_TIME_WINDOW, note)
