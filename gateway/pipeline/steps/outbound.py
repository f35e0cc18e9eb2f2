"""Outbound: validate, sign, wrap, and verify the very bytes that will leave."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime
from functools import partial

from gateway.documents import container, envelope
from gateway.documents.envelope import Envelope
from gateway.documents.reader import Element
from gateway.documents.source import Source
from gateway.errors import CredentialError, UnsupportedError, UsageError
from gateway.pipeline.journal.ledger import sha256
from gateway.pipeline.settings.fields import CUSTOMS_CODE, LINE
from gateway.pipeline.settings.model import EnvelopeSettings
from gateway.pipeline.settings.routes import Route
from gateway.pipeline.steps import gates
from gateway.pipeline.steps.case import Case, Hold, Reject
from gateway.pipeline.steps.facts import facts_of, namespace_of
from gateway.pipeline.steps.routing import choose_route
from gateway.pipeline.toolkit import Toolkit
from gateway.reasons.pipeline import PipelineReason
from gateway.reasons.signature import Reason
from gateway.reasons.trust import TrustReason
from gateway.report import Report, SignatureReport, Status
from gateway.signing import sign
from transforms import eais_transform

_NAME_BYTES = 150
_UNANSWERED = (
    TrustReason.REVOCATION_UNKNOWN,
    TrustReason.REVOCATION_STALE,
    TrustReason.REVOCATION_UNAVAILABLE,
)


Unchecked = Callable[[], bytes]
"""Verifies what was signed, and only then gives it."""


def send_document(kit: Toolkit, case: Case, source: Source, opened: Envelope) -> Unchecked:
    document = container.innermost(opened.payload)  # it is the same one, whoever has signed it before
    _learn(case, opened, document)
    gates.require_schema_valid(case, source.root, kit.catalogue)
    route = choose_route(kit.settings, case)
    case.content_sha256 = sha256(eais_transform(document))
    signer = _Signing(kit, route)
    signed = signer.document(opened.payload, source if opened.payload is source.root else None)
    if route.envelope or opened.headers is not None:
        case.envelope_id = opened.envelope_id or case.id.upper()
        signed = envelope.wrap(signed, _headers(kit.settings.envelope, case, route, opened))
    return partial(signer.checked, case, signed)


def send_attachment(kit: Toolkit, case: Case, route: Route, data: bytes) -> bytes:
    if not data:
        raise Reject(PipelineReason.UNREADABLE, "the file is empty")
    case.content_sha256 = sha256(data)
    name = re.sub(r"[^\w.-]+", "_", case.base_name).encode()[-_NAME_BYTES:].decode(errors="ignore")
    case.file_name = f"{case.id}.{name}.p7s"
    signer = _Signing(kit, route)
    return signer.checked(case, signer.sign(data, "enveloping"))


def _learn(case: Case, opened: Envelope, document: Element) -> None:
    """What the submitter says comes first, then the submitted envelope, and then the document."""
    said, own = case.facts, facts_of(document)
    for name, given, written in (
        ("message type", said.message_type, opened.message_type),
        ("customs code", said.customs_code, opened.receiver_customs),
    ):
        if given and written and given != written:
            note = f"the {name} is given as {given}, but the envelope says {written}"
            raise Reject(PipelineReason.INVALID_ENVELOPE, note)
    case.namespace = namespace_of(document)
    case.facts = replace(
        own,
        message_type=said.message_type or opened.message_type,
        customs_code=said.customs_code or opened.receiver_customs or own.customs_code,
        principal=said.principal or own.principal,
    )


def _headers(keys: EnvelopeSettings, case: Case, route: Route, opened: Envelope) -> Iterator[Element]:
    """The submitter's own headers stay as they are, and ours fill the gaps."""
    message_type = case.facts.message_type or route.message_type
    code = case.facts.customs_code or route.customs_code
    case.facts = replace(case.facts, message_type=message_type, customs_code=code)
    if opened.header(envelope.ROUTING) is None:
        yield envelope.routing_header(case.id.upper(), keys.sender, keys.receivers, case.now)
    yield from opened.headers or ()
    if keys.soft_version and opened.header(envelope.APPLICATION) is None:
        yield envelope.application_header(keys.soft_version)
    if message_type and opened.header(envelope.DECLARING) is None:
        if not re.fullmatch(LINE, message_type):
            raise Reject(PipelineReason.INVALID_ENVELOPE, "the message type must be a line of text")
        if code and not re.fullmatch(CUSTOMS_CODE, code):
            raise Reject(PipelineReason.INVALID_ENVELOPE, f"the customs code {code} does not have 8 digits")
        customs = (code, keys.exchange_type) if code else None
        yield envelope.declaring_header(message_type, keys.participant_id, customs)


class _Signing:
    """Signs for one message, and counts its signatures, so as to know whether all are its own."""

    def __init__(self, kit: Toolkit, route: Route) -> None:
        self._kit, self._route = kit, route
        self._made = 0

    def document(self, root: Element, source: Source | None = None) -> bytes:
        """`source` is where `root` comes from, which spares writing it out and parsing it again."""
        if container.is_container(root) and not container.is_signed(root):
            # An enveloped signature would leave out the signed documents within.
            return self.sign(container.map_members(root, self._member), "enveloping")
        packaging = self._route.packaging
        # An enveloped signature would keep the text's prolog, which has no place in an envelope.
        return self.sign(source if source and packaging == "enveloping" else root, packaging)

    def _member(self, root: Element) -> bytes:
        return envelope.to_bytes(root) if container.is_signed(root) else self.document(root)

    def sign(self, document: bytes | Element | Source, packaging: str) -> bytes:
        route = self._route
        self._made += 1
        try:
            with self._kit.signing_breakers[route.name].guard():
                return sign(
                    document,
                    self._kit.signers[route.signer or ""],
                    format=route.format,
                    packaging=packaging,
                    mcd_id=route.mcd_id,
                    inn_principal=route.inn_principal,
                    tsa=route.tsa,
                )
        except (CredentialError, UnsupportedError, UsageError) as error:
            cause = str(error).partition("; --force")[0]  # the pipeline has no such override
            raise Hold(
                PipelineReason.CANNOT_SIGN, f"the signer {route.signer} cannot sign: {cause}"
            ) from error

    def checked(self, case: Case, signed: bytes) -> bytes:
        verifier = self._kit.verifier
        report = verifier.verify(signed, requirements=gates.requirements_of(self._route))
        signatures = tuple(_excused_if_expired(each, case.now) for each in report.signatures)
        report = case.verification = replace(report, signatures=signatures)
        if verifier.has_anchors or len(report.signatures) != self._made:
            gates.require_valid(report)
        else:
            _require_valid_but_for_trust(report)
            case.integrity_only = True
        gates.require_whole(report, self._route)
        return signed


def _excused_if_expired(signature: SignatureReport, now: datetime) -> SignatureReport:
    """A CA stops answering for an expired certificate, so a container would wait for such a member forever.

    A known revocation, or signing after the expiry, has another reason and still stops it.
    """
    is_enclosed = "/DocBody/" in (signature.location or "")
    if not (is_enclosed and signature.intact and signature.signer and signature.signer.not_after < now):
        return signature
    checks = (
        replace(each, status=Status.WARNING, message=f"{each.message}; the certificate has since expired")
        if each.status is Status.INDETERMINATE and each.reason in _UNANSWERED
        else each
        for each in signature.checks
    )
    return replace(signature, checks=tuple(checks))


def _require_valid_but_for_trust(report: Report) -> None:
    """The one exception to "only valid is delivered": our own signature, where no anchor is configured."""
    stamps = [stamp for each in report.signatures for stamp in each.timestamps]
    # A time stamp's own checks stand in for the one that sums them up.
    checks = [*report.problems(), *(check for stamp in stamps for check in stamp.checks if check.is_problem)]
    excused = (TrustReason.NO_TRUST_ANCHOR, Reason.TIMESTAMP_INDETERMINATE)
    problems = [each for each in checks if each.status is Status.FAILED or each.reason not in excused]
    intact = [each.intact for each in report.signatures] + [each.intact for each in stamps]
    if problems or not all(intact):
        raise gates.stop_for(problems)
