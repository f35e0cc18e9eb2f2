"""The state of one trust decision."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from gateway.pki.downloads import Downloads
from gateway.pki.moments import Moment
from gateway.pki.objects.certificate import Certificate, readable
from gateway.pki.objects.crl import Crl, read_crl
from gateway.pki.objects.names import NameKey
from gateway.pki.objects.ocsp import OcspResponse
from gateway.pki.paths.search import Budget, Path, Pool, Search
from gateway.pki.question import PolicyInputs, Purpose, Question
from gateway.pki.settings import TrustSettings
from gateway.reasons.trust import TrustReason

_VALIDATION_STEPS = 20


@dataclass(frozen=True, slots=True)
class SuppliedData:
    """What the user supplied, as it stood at one time."""

    anchors: Pool
    pool: Pool
    crls: Mapping[NameKey, Sequence[Crl]]
    responses: Sequence[OcspResponse]
    crl_urls: Mapping[bytes, Sequence[str]]
    """From the list of accredited CAs, by the key of the CA."""


class TrustContext:
    """It holds the question's times only as Moments, so that the decision can be reused for others."""

    def __init__(
        self, question: Question, supplies: SuppliedData, settings: TrustSettings, downloads: Downloads
    ) -> None:
        self.at, self.now = Moment(question.at), Moment(question.now)
        self.proven = question.proven
        self.is_timestamp = question.purpose is Purpose.TIMESTAMPING
        self.settings, self.downloads = settings, downloads
        self.anchors = supplies.anchors
        self.pool = Pool(question.evidence.certificates, supplies.pool)
        self.budget = Budget()
        self.expires = math.inf
        """When, on the monotonic clock, some source should be asked again."""
        self._supplies, self._evidence = supplies, question.evidence
        self._carried: tuple[list[Crl], list[OcspResponse]] | None = None

    def search(self, certificate: Certificate) -> Search:
        self.budget.spend()
        return Search(certificate, self.anchors, self.pool, self.budget)

    def is_anchor(self, certificate: Certificate) -> bool:
        return certificate in self.anchors.named(certificate.subject.key)

    def violation(self, path: Path, inputs: PolicyInputs | None = None) -> tuple[TrustReason, str] | None:
        from gateway.pki.paths.constraints import violation_of

        self.budget.spend(_VALIDATION_STEPS)
        return violation_of(path, inputs or PolicyInputs())

    def sound_paths(self, certificate: Certificate) -> Iterator[Path]:
        """Those that lead to another certificate, and break no constraint."""
        return (path for path in self.search(certificate).paths() if not self.violation(path))

    def crls_of(self, issuer: NameKey) -> list[Crl]:
        carried = [crl for crl in self._read_carried()[0] if crl.issuer.key == issuer]
        self.budget.spend(len(carried))
        return [*self._supplies.crls.get(issuer, ()), *carried]

    def crl_urls_of(self, issuer: Certificate) -> Sequence[str]:
        return self._supplies.crl_urls.get(issuer.spki, ())

    def responses(self) -> list[OcspResponse]:
        return [*self._supplies.responses, *self._read_carried()[1]]

    def revisit_by(self, deadline: float) -> None:
        self.expires = min(self.expires, deadline)

    def _read_carried(self) -> tuple[list[Crl], list[OcspResponse]]:
        """Anyone can add to what a message carries, so what cannot be read is passed over."""
        if self._carried is None:
            self.budget.spend(len(self._evidence.crls) + len(self._evidence.ocsp_responses))
            crls = list(readable(read_crl, self._evidence.crls))
            self._carried = crls, list(readable(OcspResponse, self._evidence.ocsp_responses))
        return self._carried
