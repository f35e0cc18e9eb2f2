"""Signing a message as its route says, and verifying the very bytes that will leave."""

from dataclasses import replace

from gateway.customs import container, envelope
from gateway.customs.rules.signers import Signatory
from gateway.documents.reader import Element
from gateway.documents.source import Source
from gateway.errors import CredentialError, UnsupportedError, UsageError, without_override
from gateway.keys.workstation import WorkstationSigner
from gateway.locale import say
from gateway.pipeline.resources import Resources
from gateway.pipeline.steps import checks, workstation
from gateway.pipeline.steps.case import Case, Hold
from gateway.pipeline.steps.powers import NO_POWER
from gateway.reasons.pipeline import PipelineReason
from gateway.reasons.trust import UNANSWERED, TrustReason
from gateway.report import PowerOfAttorney, Report, SignatureReport, Status, Verdict
from gateway.settings.routes import Route
from gateway.signatures.advanced import AdvancedOptions, VisibleStamp
from gateway.signing import prepare, sign
from gateway.validator import signatory_of


class RouteSigner:
    """Signs for one message, and counts its signatures, so as to know whether all are its own."""

    def __init__(
        self, resources: Resources, case: Case, route: Route, power: PowerOfAttorney = NO_POWER
    ) -> None:
        self._resources, self._case, self._route, self._power = resources, case, route, power
        self._made = 0

    @property
    def signatory(self) -> Signatory:
        route = self._route
        certificate = self._resources.signers[route.signer or ""].certificate
        return signatory_of(certificate, self._power.mcd_id, self._power.inn_principal)

    def sign_document(self, root: Element, source: Source | None = None) -> bytes:
        """If `source` is the text of `root`, that spares writing it out and parsing it again."""
        if (container.is_container(root) or container.members(root)) and not container.is_signed(root):
            # An enveloped signature would leave out the signed documents within.
            before = len(self._case.drafted)
            filled = container.map_members(root, self._member)
            is_final = all(each.signature for each in self._case.drafted[before:])
            return self.sign(filled, "enveloping", is_final=is_final)
        packaging = self._route.packaging
        # An enveloped signature would keep the text's prolog, which has no place in an envelope.
        as_written = source if source and source.root is root and packaging == "enveloping" else root
        return self.sign(as_written, packaging)

    def _member(self, root: Element) -> bytes:
        return envelope.to_bytes(root) if container.is_signed(root) else self.sign_document(root)

    def sign(self, document: bytes | Element | Source, packaging: str, *, is_final: bool = True) -> bytes:
        route, signer = self._route, self._resources.signers[self._route.signer or ""]
        self._made += 1
        try:
            with self._resources.signing_breakers[route.name].guard():
                if isinstance(signer, WorkstationSigner):
                    made = prepare(
                        document,
                        signer.certificate.der,
                        packaging=packaging,
                        mcd_id=self._power.mcd_id,
                        inn_principal=self._power.inn_principal,
                    )
                    return workstation.completed(self._case, route, signer.certificate, made, is_final)
                return sign(
                    document,
                    signer,
                    format=route.format,
                    packaging=packaging,
                    mcd_id=self._power.mcd_id,
                    inn_principal=self._power.inn_principal,
                    tsa=route.tsa,
                    options=AdvancedOptions(visible_stamp=VisibleStamp()) if route.visible_stamp else None,
                )
        except (CredentialError, UnsupportedError, UsageError) as error:
            cause = without_override(error)
            raise Hold(
                PipelineReason.CANNOT_SIGN,
                say("the signer {signer} cannot sign: {cause}", signer=route.signer, cause=cause),
            ) from error

    def verify(self, signed: bytes | Element) -> None:
        """`signed` is the very bytes that will leave, or the tree that was read from them."""
        case, verifier = self._case, self._resources.verifier
        report = case.verification = verifier.verify(signed, requirements=checks.requirements_of(self._route))
        if verifier.has_anchors or len(report.signatures) != self._made:
            if report.verdict is not Verdict.VALID:
                checks.require_valid(
                    replace(report, signatures=tuple(map(_but_for_expiry, report.signatures)))
                )
            if self._route.tsa:
                _require_proven_time(report)
        else:
            _require_valid_but_for_trust(report)
            case.integrity_only = True
        checks.require_whole(report, self._route)


def _require_proven_time(report: Report) -> None:
    """A route with a time-stamp service demands a stamp, so ours is not merely set aside."""
    stamps = (stamp for each in report.signatures if not each.is_enclosed for stamp in each.timestamps)
    if problems := [check for stamp in stamps for check in stamp.checks if check.is_problem]:
        raise checks.stop_for(
            [
                replace(each, message=say("the time stamp: {message}", message=each.message))
                for each in problems
            ]
        )


def _but_for_expiry(signature: SignatureReport) -> SignatureReport:
    """A container would wait for ever for a member whose CA no longer answers. The report stays as it is."""
    has_expired = any(each.reason is TrustReason.EXPIRED_SINCE for each in signature.checks)
    if not (signature.is_enclosed and has_expired):
        return signature
    return replace(
        signature, checks=tuple(each for each in signature.checks if each.reason not in UNANSWERED)
    )


def _require_valid_but_for_trust(report: Report) -> None:
    """For our own signatures, where no anchor is configured."""
    stamps = [stamp for each in report.signatures for stamp in each.timestamps]
    # A time stamp's own checks count, though the signature's may only warn of them.
    found = [*report.problems(), *(check for stamp in stamps for check in stamp.checks if check.is_problem)]
    excused = TrustReason.NO_TRUST_ANCHOR
    problems = [each for each in found if each.status is Status.FAILED or each.reason != excused]
    intact = [each.intact for each in report.signatures] + [each.intact for each in stamps]
    if problems or not all(intact):
        raise checks.stop_for(problems)
