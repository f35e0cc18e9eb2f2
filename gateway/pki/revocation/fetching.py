"""Asking the network about one certificate: responders in order, then CRLs."""

import secrets
from collections.abc import Iterable
from datetime import datetime
from typing import Generic, TypeVar

from gateway import limits, net
from gateway.errors import InputError
from gateway.locale import say
from gateway.pki.context import TrustContext
from gateway.pki.downloads import RETRY_SECONDS, Outcome, body_of
from gateway.pki.loading import Kind, load
from gateway.pki.objects.crl import Crl, read_crl
from gateway.pki.objects.extensions import DistributionPoint, profile_of
from gateway.pki.objects.ocsp import OcspResponse, certificate_id, request_for
from gateway.pki.objects.statements import Statement
from gateway.pki.paths.search import Path
from gateway.pki.revocation.crl_check import CrlCheck
from gateway.pki.revocation.ocsp_check import OcspCheck
from gateway.pki.revocation.status import Findings, TimeRules

_Check = TypeVar("_Check", OcspCheck, CrlCheck)
_FOREIGN_CRL_SECONDS = 300.0
_NONCE_BYTES = 32  # the least that RFC 9654 lets a client send, and the most that every responder must take
_OCSP_HEADERS = {"Content-Type": "application/ocsp-request", "Accept": "application/ocsp-response"}


class _Source(Generic[_Check]):
    """For a certificate whose path to an anchor is sound.

    Only what comes from the network ends a search, so nothing in a message can cut it short.
    """

    def __init__(self, context: TrustContext, path: Path, findings: Findings, check: _Check) -> None:
        self._context, self._downloads, self._findings = context, context.downloads, findings
        self._certificate, self._profile = path.certificate, profile_of(path.certificate)
        self._issuer = path.issuer
        self._rules = TimeRules(context, path)
        self._check: _Check = check

    def _lasts(self, this_update: datetime, next_update: datetime | None) -> bool:
        return next_update is not None and self._context.now.within(
            this_update - limits.CLOCK_SKEW, next_update
        )

    def _allowed(self, urls: Iterable[str]) -> list[str]:
        web = dict.fromkeys(filter(net.is_web, urls))
        return list(web)[: limits.REVOCATION_ADDRESSES] if self._context.settings.fetch else []

    def _failed(self, outcome: Outcome) -> None:
        self._findings.outages.append(outcome.problem)
        self._context.revisit_by(outcome.expires)


class _Responders(_Source[OcspCheck]):
    def settle(self) -> bool:
        """Add what they say, and tell whether it is enough. An answer still current spares all waiting."""
        urls = dict.fromkeys([*self._context.settings.ocsp_urls, *self._allowed(self._profile.ocsp_urls)])
        self._findings.was_asked |= bool(urls)
        for consult in (self._recall, self._ask):
            for url in urls:
                self._findings.statements += (found := consult(url))
                if self._rules.is_settled(found):
                    return True
        return False

    def _recall(self, url: str) -> list[Statement]:
        kept = self._downloads.kept(self._key(url), self._is_current)
        return self._check.statements(OcspResponse(kept)) if kept else []

    def _ask(self, url: str) -> list[Statement]:
        outcome = self._downloads.download(self._key(url), url, lambda: self._exchange(url), self._is_current)
        if not outcome.content:
            self._failed(outcome)
            return []
        found = self._check.statements(OcspResponse(outcome.content))
        if self._rules.is_settled(found) and self._is_current(outcome.content):
            self._downloads.keep(self._key(url), outcome.content)
        else:
            self._context.revisit_by(outcome.expires)
        return found

    def _exchange(self, url: str) -> tuple[bytes, float]:
        nonce = secrets.token_bytes(_NONCE_BYTES)
        request = request_for(self._identifier, nonce)
        response = OcspResponse(body_of(url, request, limit=limits.REPLY_BYTES, headers=_OCSP_HEADERS))
        if response.contradicts(nonce):
            raise InputError(say("its nonce is not the one that was sent, so it may be a replay"))
        if not (answers := self._check.answers(response)):
            raise InputError(say("it is about another certificate"))
        # Without a nextUpdate, newer information is always to be had (RFC 6960, 4.2.2.1).
        is_fleeting = any(each.is_known and not each.next_update for each in answers)
        return response.der, 0 if is_fleeting else RETRY_SECONDS

    def _is_current(self, content: bytes) -> bool:
        try:
            answers = self._check.answers(OcspResponse(content))
        except InputError:
            return False
        return bool(answers) and all(self._lasts(each.this_update, each.next_update) for each in answers)

    @property
    def _identifier(self) -> bytes:
        return certificate_id(self._certificate, self._check.issuer.certificate)

    def _key(self, url: str) -> str:
        return f"ocsp {self._identifier.hex()} {url}"


class _Lists(_Source[CrlCheck]):
    def settle(self) -> bool:
        """Every configured CRL is read. The certificate's and the CA's addresses are tried in turn."""
        check, configured = self._check, self._context.settings.crl_urls
        fetched = [crl for url in configured if (crl := self._get(url))]
        listed = self._context.crl_urls_of(self._issuer.certificate) if self._issuer else ()
        known = dict.fromkeys([*self._addresses(self._profile.points), *self._allowed(listed)])
        mirrors = [url for url in known if url not in configured]
        self._findings.was_asked |= bool(configured or mirrors)
        for url in sorted(mirrors, key=lambda url: self._recall(url) is None):
            if self._rules.is_settled(check.statements(fetched)):
                break
            if crl := self._get(url):
                fetched.append(crl)
        points = [
            *self._profile.delta_points,
            *(point for crl in check.accepted for point in crl.delta_points),
        ]
        deltas = [self._get(url) for url in self._addresses(points)]
        if deltas and not any(deltas):
            return False
        return self._rules.is_settled(check.statements([*fetched, *filter(None, deltas)]))

    def _get(self, url: str) -> Crl | None:
        """The CRL at this address, if it is authentic and covers the certificate."""
        if crl := self._recall(url):
            if self._check.add(crl):
                return crl
            if self._is_for_another_ca(url, crl):
                return None
        return self._download(url)

    def _recall(self, url: str) -> Crl | None:
        kept = self._downloads.kept(f"crl {url}", self._is_current)
        return read_crl(kept) if kept else None

    def _download(self, url: str) -> Crl | None:
        def attempt() -> tuple[bytes, float]:
            return load(body_of(url, limit=limits.CRL_BYTES), Kind.CRL, read_crl)[0].der, RETRY_SECONDS

        key = f"crl {url}"
        outcome = self._downloads.download(key, url, attempt, self._is_current)
        if not outcome.content:
            self._failed(outcome)
            return None
        crl = read_crl(outcome.content)
        is_accepted, is_current, expires = self._check.add(crl), self._is_current(crl.der), outcome.expires
        if is_accepted and is_current:
            self._downloads.keep(key, crl.der)
            return crl
        if self._is_for_another_ca(url, crl):
            if is_current:  # nobody has verified it yet, so its nextUpdate is not believed
                expires = self._downloads.postpone(key, outcome, _FOREIGN_CRL_SECONDS)
        elif not self._check.concerns(crl):
            self._findings.outages.append(say("{url} holds a CRL for other certificates", url=net.shown(url)))
        self._context.revisit_by(expires)
        return crl if is_accepted else None

    def _is_for_another_ca(self, url: str, crl: Crl) -> bool:
        keys = {crl.authority_key, self._profile.authority_key} - {None}
        return url in self._context.settings.crl_urls and (len(keys) > 1 or not self._check.concerns(crl))

    def _is_current(self, content: bytes) -> bool:
        try:
            crl = read_crl(content)
        except InputError:
            return False
        return self._lasts(crl.this_update, crl.next_update)

    def _addresses(self, points: Iterable[DistributionPoint]) -> list[str]:
        return self._allowed(url for point in points for url in point.urls)


def fetch(
    context: TrustContext, path: Path, findings: Findings, ocsp: OcspCheck | None, crls: CrlCheck
) -> None:
    """Statements go to `findings`, and CRLs to `crls`. A failure counts only if nothing made up for it."""
    is_settled = ocsp is not None and _Responders(context, path, findings, ocsp).settle()
    if is_settled or _Lists(context, path, findings, crls).settle():
        findings.outages.clear()
