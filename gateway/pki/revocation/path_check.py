"""The revocation status of a whole path, and of those who sign its revocation data."""

from dataclasses import replace
from functools import reduce

from gateway import limits
from gateway.locale import say
from gateway.pki.context import TrustContext
from gateway.pki.objects.evidence import Evidence
from gateway.pki.objects.extensions import OCSP_NO_CHECK, profile_of
from gateway.pki.paths.search import Path, TooComplexError, is_readable
from gateway.pki.revocation.crl_check import CrlCheck
from gateway.pki.revocation.fetching import fetch
from gateway.pki.revocation.ocsp_check import OcspCheck
from gateway.pki.revocation.status import Findings, RevocationStatus, TimeRules, worst
from gateway.reasons.trust import TrustReason
from gateway.report import Status

_GOOD = (Status.PASSED, Status.WARNING)


class RevocationCheck:
    def __init__(self, context: TrustContext) -> None:
        self._context = context
        self._known: dict[Path, RevocationStatus] = {}
        self._pending: list[Path] = []

    def of_path(self, path: Path) -> RevocationStatus:
        """From the top down, so that no address is followed that a revoked CA has written."""
        results: list[RevocationStatus] = []
        for link in reversed(list(path)):
            result = self._of_link(link) if link.issuer else self._of_anchor(link)
            if result.reason is TrustReason.REVOKED and link is not path:
                result = replace(result, reason=TrustReason.CA_REVOKED)
            results.insert(0, result)
            if result.status is Status.FAILED:
                break
        gravest = worst(results)
        return replace(
            gravest,
            evidence=reduce(Evidence.__or__, (each.evidence for each in results)),
            weaknesses=tuple(weakness for each in results for weakness in each.weaknesses),
            cleared_at=results[0].cleared_at,
            expired=gravest.expired
            if all(each.expired or each.status in _GOOD for each in results)
            else None,
        )

    def _of_link(self, link: Path) -> RevocationStatus:
        if link not in self._known:
            self._known[link] = self._examine(link)
        return self._known[link]

    def _of_anchor(self, anchor: Path) -> RevocationStatus:
        """An anchor needs no revocation data. But if another anchor's data revokes it, that counts."""
        certificate = anchor.certificate
        if not certificate.is_self_issued and is_readable(certificate):
            for path in self._context.sound_paths(certificate):
                if (result := self._of_link(path)).is_revoked:
                    return result
        return RevocationStatus(
            Status.PASSED,
            None,
            say("{name} is a trust anchor, and needs no data", name=certificate.subject.short),
        )

    def _examine(self, link: Path, *, ask_responders: bool = True, online: bool = True) -> RevocationStatus:
        context, issuer, findings = self._context, link.issuer, Findings()
        assert issuer is not None
        context.budget.spend()
        if len(self._pending) > limits.PATH_LENGTH:
            raise TooComplexError
        self._pending.append(link)
        try:
            crls = CrlCheck(context, link, issuer, findings, self._vet_crl_signer)
            for crl in (crl for name in crls.issuers for crl in context.crls_of(name)):
                crls.add(crl)
            ocsp = OcspCheck(context, link, issuer, findings, self._vet_responder)
            findings.statements += [found for each in context.responses() for found in ocsp.statements(each)]
            if online:
                fetch(context, link, findings, ocsp if ask_responders else None, crls)
            findings.statements += crls.statements()
        finally:
            self._pending.pop()
        return TimeRules(context, link).conclude(findings)

    def _vet_crl_signer(self, signer: Path) -> Evidence | None:
        """A stolen key can backdate what it signs, so a signer that was revoked at any time is refused."""
        shared, evidence = set(self._pending[-1].issuer or ()), Evidence()
        for link in reversed([link for link in signer if link.issuer and link not in shared]):
            if link in self._pending:
                return None
            result = self._examine(link)
            if result.is_revoked or result.status not in _GOOD:
                return None
            evidence |= result.evidence
        return evidence

    def _vet_responder(self, responder: Path) -> Evidence | None:
        """RFC 6960, 4.2.2.2.1. Proof is demanded if it names a CRL. It is not asked about itself."""
        if responder in self._pending:
            return None
        profile = profile_of(responder.certificate)
        is_exempt = OCSP_NO_CHECK in profile.extensions.values
        result = self._examine(responder, ask_responders=False, online=not is_exempt)
        if result.is_revoked or (profile.points and not is_exempt and result.status not in _GOOD):
            return None
        return Evidence() if is_exempt else result.evidence
