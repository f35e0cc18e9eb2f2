"""What the CRLs say about one certificate (RFC 5280, 6.3.3; STB 34.101.19, 8.3.3)."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime

from gateway.crypto import ber
from gateway.errors import InputError, UnsupportedError
from gateway.locale import say
from gateway.pki.context import TrustContext
from gateway.pki.moments import time_text
from gateway.pki.objects.certificate import Certificate
from gateway.pki.objects.crl import Crl
from gateway.pki.objects.evidence import Evidence
from gateway.pki.objects.extensions import DistributionPoint, profile_of
from gateway.pki.objects.names import NameKey
from gateway.pki.objects.statements import Cause, Revocation, Statement, current_until
from gateway.pki.paths.search import Path, is_readable
from gateway.pki.revocation.status import Findings, Vet


@dataclass(frozen=True, slots=True)
class _Accepted:
    crl: Crl
    key: bytes
    reasons: frozenset[int]
    entry: Revocation | None
    evidence: Evidence
    signer_expires: datetime


class CrlCheck:
    def __init__(self, context: TrustContext, path: Path, issuer: Path, findings: Findings, vet: Vet) -> None:
        self._context, self._findings, self._vet = context, findings, vet
        self._path, self._issuer = path, issuer
        self._certificate, self._profile = path.certificate, profile_of(path.certificate)
        self._points = (*self._profile.points, self._profile.issuer_point)
        self._accepted: dict[Crl, _Accepted | None] = {}

    @property
    def issuers(self) -> list[NameKey]:
        """Who may issue a CRL for the certificate."""
        named = (name for point in self._points for name in point.crl_issuers or ())
        return list(dict.fromkeys([self._certificate.issuer.key, *named]))

    @property
    def accepted(self) -> list[Crl]:
        return [crl for crl, accepted in self._accepted.items() if accepted]

    def concerns(self, crl: Crl) -> bool:
        return bool(self._reasons(crl))

    def add(self, crl: Crl) -> bool:
        """Take a CRL into account, and say whether it is authentic and covers the certificate."""
        if crl not in self._accepted:
            try:
                self._accepted[crl] = self._accept(crl)
            except (InputError, UnsupportedError) as error:
                self._accepted[crl] = None
                self._findings.notes.append(_unusable(crl, error))
        return self._accepted[crl] is not None

    def statements(self, among: list[Crl] | None = None) -> Iterator[Statement]:
        accepted = [each for crl, each in self._accepted.items() if each and (among is None or crl in among)]
        deltas = [each for each in accepted if each.crl.base_number is not None]
        for each in accepted:
            yield _statement(each)
            own = (delta for delta in deltas if delta.key == each.key)  # step (h)
            yield from (_statement(delta, each) for delta in own if delta.crl.updates(each.crl))
        if among is None:
            yield from self._under_other_keys()

    def _under_other_keys(self) -> Iterator[Statement]:
        """A CA that changed its key may list the certificate under the new one, whatever the scope.

        Such lists clear nothing, so they matter, and are verified, only if one of them has an entry.
        """
        entries: dict[Crl, Revocation | None] = {}
        for crl, accepted in self._accepted.items():
            if not (accepted or crl.unknown_critical) and crl.issuer.key == self._certificate.issuer.key:
                with suppress(InputError):
                    entries[crl] = crl.entry_for(self._certificate)
        if not any(entries.values()):
            return
        for crl, entry in entries.items():
            if (entry or crl.base_number is None) and (signer := self._other_key(crl)):
                evidence = Evidence(signer.chain, (crl.der,))
                found = _Accepted(crl, signer.key, frozenset(), entry, evidence, ber.LATEST)
                yield replace(_statement(found), other_key=signer.key)

    def _other_key(self, crl: Crl) -> Path | None:
        """Under any anchor, as the head CA changes its key too. No CA off the path can appoint one."""
        context, names = self._context, {each.subject.key for each in self._issuer.chain}
        for candidate in context.pool.named(crl.issuer.key):
            if candidate.spki == self._issuer.certificate.spki or not _may_have_signed(candidate, crl):
                continue
            is_anchor = context.is_anchor(candidate)
            for path in [Path(candidate, candidate.spki)] if is_anchor else context.sound_paths(candidate):
                context.budget.spend()
                below = path.chain[:-1]
                fits = all(each.in_force(crl.this_update) and each.subject.key in names for each in below)
                with suppress(InputError, UnsupportedError):
                    if fits and crl.signed.is_by(path.key):
                        return path
        return None

    def _accept(self, crl: Crl) -> _Accepted | None:
        if not (reasons := self._reasons(crl)):
            if crl.issuer.key in self.issuers:
                raise InputError(say("its scope does not include the certificate"))
            return None
        try:
            signer, evidence = self._signer(crl)
        except InputError as error:
            if crl.authority_key and crl.authority_key == self._issuer.certificate.key_identifier:
                self._findings.damaged.append((crl.this_update, _unusable(crl, error)))
            raise
        entry = self._entry(crl)
        expires = ber.LATEST if signer is self._issuer else signer.certificate.not_after
        evidence |= Evidence(signer.chain, (crl.der,))
        return _Accepted(crl, signer.key, reasons, entry, evidence, expires)

    def _entry(self, crl: Crl) -> Revocation | None:
        """Of an authentic CRL. If that is of no use and may list the certificate, older data must not win."""
        may_list = True
        try:
            may_list = (entry := crl.entry_for(self._certificate)) is not None
            if crl.unknown_critical:
                raise InputError(
                    say(
                        "it has the unknown critical extension {unknown_critical}",
                        unknown_critical=min(crl.unknown_critical),
                    )
                )
        except InputError:
            if may_list:
                self._findings.unread.append(crl.this_update)
            raise
        return entry

    def _reasons(self, crl: Crl) -> frozenset[int]:
        """Steps (b) and (d): the causes of revocation for which the CRL covers the certificate."""
        scope = crl.scope
        if scope.only_attributes or (scope.only_users if self._profile.is_ca else scope.only_cas):
            return frozenset()
        points = (point for point in self._points if self._serves(crl, point))
        return scope.reasons & frozenset(reason for point in points for reason in point.reasons)

    def _serves(self, crl: Crl, point: DistributionPoint) -> bool:
        if point.crl_issuers is None:
            issued = crl.issuer.key == self._certificate.issuer.key
        else:
            issued = crl.scope.indirect and crl.issuer.key in point.crl_issuers
        return issued and (crl.scope.names is None or bool(crl.scope.names & point.names))

    def _signer(self, crl: Crl) -> tuple[Path, Evidence]:
        """Steps (f) and (g). Those above the certificate have been judged as part of its path."""
        problem = say(
            "it is not signed by the key that issued the certificate, nor by one entitled to sign for it"
        )
        for link in self._issuer:
            if link.certificate.subject.key == crl.issuer.key and crl.signed.is_by(link.key):
                if _may_sign_crls(link.certificate):
                    return link, Evidence()
                problem = say("its signer's certificate does not allow signing CRLs")
        for path in self._other_signers(crl):
            if (evidence := self._vouched(path, crl)) is not None:
                return path, evidence
            problem = say("its signer's certificate is revoked, or not known to be good")
        raise InputError(problem)

    def _other_signers(self, crl: Crl) -> Iterator[Path]:
        """Only the CAs above the certificate can appoint a signer for its CRLs (RFC 4158, 8.2)."""
        anchor = self._path.chain[-1]
        names = {crl.issuer.key, *(each.subject.key for each in self._issuer.chain)}
        for candidate in self._context.pool.named(crl.issuer.key):
            if candidate in self._issuer.chain or not self._is_entitled(candidate, crl):
                continue
            for path in self._context.sound_paths(candidate):
                fits = all(
                    each.in_force(crl.this_update) and each.subject.key in names for each in path.chain
                )
                if fits and path.chain[-1] == anchor and crl.signed.is_by(path.key):
                    yield path

    def _is_entitled(self, candidate: Certificate, crl: Crl) -> bool:
        if not _may_have_signed(candidate, crl):
            return False
        if crl.issuer.key != self._certificate.issuer.key:
            return True
        # Russian CAs keep one name over several keys, each with a CRL of its own. RFC 5280 would let the
        # list of one key clear a certificate that the list of another has revoked.
        issues = profile_of(candidate).is_ca and "key_cert_sign" in (candidate.key_usage or {"key_cert_sign"})
        is_sibling = issues and not candidate.is_self_issued
        return not is_sibling or not _may_sign_crls(self._issuer.certificate)

    def _vouched(self, signer: Path, crl: Crl) -> Evidence | None:
        if signer.certificate == self._certificate:  # it may speak for itself only if its CA said so
            return Evidence() if crl.issuer.key != self._certificate.issuer.key else None
        return self._vet(signer)


def _may_sign_crls(certificate: Certificate) -> bool:
    return certificate.key_usage is None or "crl_sign" in certificate.key_usage


def _may_have_signed(candidate: Certificate, crl: Crl) -> bool:
    is_named = not crl.authority_key or candidate.key_identifier in (None, crl.authority_key)
    return is_named and is_readable(candidate) and _may_sign_crls(candidate)


def _title(crl: Crl) -> str:
    issuer, time = crl.issuer.short, time_text(crl.this_update)
    if crl.base_number is None:
        return say("the CRL of {issuer} dated {time}", issuer=issuer, time=time)
    return say("the delta CRL of {issuer} dated {time}", issuer=issuer, time=time)


def _unusable(crl: Crl, error: Exception) -> str:
    return say("{crl} cannot be used: {error}", crl=_title(crl), error=error)


def _statement(latest: _Accepted, base: _Accepted | None = None) -> Statement:
    """Steps (i) to (k). A delta without its base can tell of a revocation, but cannot rule one out."""
    crl, entry = latest.crl, latest.entry or (base.entry if base else None)
    is_whole = base is not None or crl.base_number is None
    return Statement(
        source=_title(crl),
        issued=crl.this_update,
        until=min(current_until(crl.this_update, crl.next_update), latest.signer_expires),
        revocation=None if entry and entry.cause is Cause.REMOVE_FROM_CRL else entry,
        evidence=base.evidence | latest.evidence if base else latest.evidence,
        is_crl=True,
        number=crl.number or 0,
        reasons=latest.reasons if is_whole else frozenset(),
        keeps_expired_since=crl.keeps_expired_since,
        weaknesses=crl.signed.weaknesses(latest.key),
    )
