"""Asking the network about one certificate: responders in order, then CRLs."""

import secrets
from collections.abc import Iterable
from datetime import datetime

from gateway import limits, net
from gateway.errors import InputError
from gateway.pki.crl import Crl, read_crl
from gateway.pki.crl_check import CrlCheck
from gateway.pki.downloads import RETRY_SECONDS, body_of
from gateway.pki.extensions import DistributionPoint, profile_of
from gateway.pki.inquiry import Inquiry
from gateway.pki.loading import Kind, load
from gateway.pki.ocsp import OcspResponse, certificate_id, request_for
from gateway.pki.ocsp_check import OcspCheck
from gateway.pki.paths import Path
from gateway.pki.standing import Findings, TimeRules
from gateway.pki.statements import CLOCK_SKEW, Statement

ADDRESSES = 8
"""Of each kind, from one certificate."""

_FOREIGN_CRL_SECONDS = 300.0
_OCSP_HEADERS = {"Content-Type": "application/ocsp-request", "Accept": "application/ocsp-response"}


class Fetch:
    """For a certificate whose path to an anchor is sound."""

    def __init__(self, inquiry: Inquiry, path: Path, issuer: Path, findings: Findings) -> None:
        self._inquiry, self._downloads, self._findings = inquiry, inquiry.downloads, findings
        self._certificate, self._issuer = path.certificate, issuer.certificate
        self._profile = profile_of(path.certificate)
        self._rules = TimeRules(inquiry, path.certificate)
        self._failures: list[str] = []

    def run(self, ocsp: OcspCheck | None, crls: CrlCheck) -> None:
        """Only what comes from the network ends the search, so nothing in a message can cut it short."""
        if not ((ocsp and self._ask_responders(ocsp)) or self._download_crls(crls)):
            self._findings.outages += self._failures

    def _ask_responders(self, check: OcspCheck) -> bool:
        for url in dict.fromkeys(
            [*self._inquiry.settings.ocsp_urls, *self._allowed(self._profile.ocsp_urls)]
        ):
            statements = self._ask(url, check)
            self._findings.statements += statements
            if self._rules.is_settled(statements):
                return True
        return False

    def _ask(self, url: str, check: OcspCheck) -> list[Statement]:
        identifier = certificate_id(self._certificate, self._issuer)
        key = f"ocsp {identifier.hex()} {url}"

        def is_current(content: bytes) -> bool:
            try:
                answers = check.answers(OcspResponse(content))
            except InputError:
                return False
            return bool(answers) and all(self._lasts(each.this_update, each.next_update) for each in answers)

        def attempt() -> tuple[bytes, float]:
            nonce = secrets.token_bytes(16)
            content = body_of(
                url, request_for(identifier, nonce), limit=limits.REPLY_BYTES, headers=_OCSP_HEADERS
            )
            response = OcspResponse(content)
            if response.contradicts(nonce):
                raise InputError("its nonce is not the one that was sent, so it may be a replay")
            if not (answers := check.answers(response)):
                raise InputError("it is about another certificate")
            # Without a nextUpdate, newer information is always to be had (RFC 6960, 4.2.2.1).
            is_fleeting = any(each.is_known and not each.next_update for each in answers)
            return content, 0 if is_fleeting else RETRY_SECONDS

        if (kept := self._downloads.kept(key, is_current)) and (
            found := check.statements(OcspResponse(kept))
        ):
            return found
        outcome = self._downloads.download(key, url, attempt)
        found = check.statements(OcspResponse(outcome.content)) if outcome.content else []
        if outcome.content and found and is_current(outcome.content):
            self._downloads.keep(key, outcome.content)
        else:
            self._inquiry.revisit_by(outcome.expires)
        if not outcome.content:
            self._failures.append(outcome.problem)
        return found

    def _download_crls(self, check: CrlCheck) -> bool:
        fetched = [crl for url in self._inquiry.settings.crl_urls if (crl := self._download(url, check))]
        for url in self._addresses(self._profile.points):
            if self._rules.is_settled(check.statements(fetched)):
                break
            if url not in self._inquiry.settings.crl_urls and (crl := self._download(url, check)):
                fetched.append(crl)
        delta_points = [
            *self._profile.delta_points,
            *(point for crl in check.accepted for point in crl.delta_points),
        ]
        deltas = [self._download(url, check) for url in self._addresses(delta_points)]
        if deltas and not any(deltas):
            return False
        return self._rules.is_settled(check.statements([*fetched, *filter(None, deltas)]))

    def _download(self, url: str, check: CrlCheck) -> Crl | None:
        """The CRL at this address, if it is authentic and covers the certificate."""
        key = f"crl {url}"

        def is_current(content: bytes) -> bool:
            try:
                crl = read_crl(content)
            except InputError:
                return False
            return self._lasts(crl.this_update, crl.next_update)

        def attempt() -> tuple[bytes, float]:
            return load(body_of(url, limit=limits.CRL_BYTES), Kind.CRL, read_crl)[0].der, RETRY_SECONDS

        if kept := self._downloads.kept(key, is_current):
            crl = read_crl(kept)
            if check.add(crl):
                return crl
            if not check.concerns(crl) and url in self._inquiry.settings.crl_urls:
                return None
        outcome = self._downloads.download(key, url, attempt)
        if not outcome.content:
            self._failures.append(outcome.problem)
            self._inquiry.revisit_by(outcome.expires)
            return None
        crl = read_crl(outcome.content)
        is_accepted, expires = check.add(crl), outcome.expires
        if is_accepted and is_current(crl.der):
            self._downloads.keep(key, crl.der)
            return crl
        if not check.concerns(crl) and url in self._inquiry.settings.crl_urls and is_current(crl.der):
            # It is there for another CA. Nobody has verified it yet, so its nextUpdate is not believed.
            expires = self._downloads.postpone(key, outcome, _FOREIGN_CRL_SECONDS)
        elif not check.concerns(crl):
            self._findings.notes.append(f"{net.shown(url)} holds a CRL for other certificates")
        self._inquiry.revisit_by(expires)
        return crl if is_accepted else None

    def _lasts(self, this_update: datetime, next_update: datetime | None) -> bool:
        return next_update is not None and self._inquiry.now.within(this_update - CLOCK_SKEW, next_update)

    def _addresses(self, points: Iterable[DistributionPoint]) -> list[str]:
        return self._allowed(url for point in points for url in point.urls)

    def _allowed(self, urls: Iterable[str]) -> list[str]:
        web = (url for url in urls if url.lower().startswith(("http://", "https://")))
        return list(dict.fromkeys(web))[:ADDRESSES] if self._inquiry.settings.fetch else []
