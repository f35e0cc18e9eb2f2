"""Validation data in a signer's unsigned attributes (RFC 5126, 6.3.3 and 6.3.4), wherever a CMS stands.

Anyone can add to it or take it away, so what cannot be read gets a warning, and hides nothing beside it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from gateway import limits
from gateway.crypto import ber
from gateway.errors import LimitError
from gateway.locale import say
from gateway.pki.objects.certificate import readable_certificates
from gateway.pki.objects.evidence import Evidence
from gateway.reasons.advanced import AdvancedReason
from gateway.reasons.signature import Reason
from gateway.report import Check
from gateway.signatures.cms import oids
from gateway.signatures.cms.signed_data import SignedData, whole_response
from gateway.signatures.cms.signer_info import SignerInfo

_CERTIFICATES, _REVOCATIONS = "cert-values", "revocation-values"
_CLAUSES = {_CERTIFICATES: "STB 34.101.80, 9.4.2", _REVOCATIONS: "STB 34.101.80, 9.4.4"}
_CRLS, _RESPONSES, _OTHER = range(ber.CONTEXT, ber.CONTEXT + 3)


class Values(NamedTuple):
    evidence: Evidence
    warnings: tuple[Check, ...] = ()


def all_values(cms: SignedData) -> Values:
    """What a CMS of one signer carries, in its own fields and in that signer's attributes."""
    if not cms.signers[0].unsigned:
        return Values(cms.evidence())
    own = carried_values(cms.signers[0])
    return Values(cms.evidence() | own.evidence, own.warnings)


def carried_values(signer: SignerInfo) -> Values:
    reader = _Reader()
    for value in signer.unsigned_values(oids.CERTIFICATE_VALUES):
        reader.add_certificates(value)
    for value in signer.unsigned_values(oids.REVOCATION_VALUES):
        reader.add_revocations(value)
    return reader.values()


class _Reader:
    def __init__(self) -> None:
        self._certificates: list[ber.Node] = []
        self._revocations: dict[int, list[ber.Node]] = {_CRLS: [], _RESPONSES: []}
        self._warnings: dict[tuple[str, str], Check] = {}

    def add_certificates(self, value: ber.Node) -> None:
        with self._reading(_CERTIFICATES):
            self._certificates += value.members()

    def add_revocations(self, value: ber.Node) -> None:
        with self._reading(_REVOCATIONS):
            for field in value.members():
                with self._reading(_REVOCATIONS):
                    self._add_field(field)

    def values(self) -> Values:
        crls, responses = self._revocations.values()
        _require_few(self._certificates, limits.CERTIFICATES)
        _require_few(crls + responses, limits.REVOCATION_ITEMS)
        certificates = readable_certificates(each.raw for each in self._certificates)
        if count := len(self._certificates) - len(certificates):
            message = say(
                "{count} of the {name} are unreadable, and are not used", count=count, name=_CERTIFICATES
            )
            self._warn(_CERTIFICATES, Reason.MALFORMED_CERTIFICATE, message)
        evidence = Evidence(
            certificates,
            tuple(each.raw for each in crls),
            tuple(whole_response(each.raw) for each in responses),
        )
        return Values(evidence, tuple(self._warnings.values()))

    def _add_field(self, field: ber.Node) -> None:
        if field.tag in self._revocations:
            items = field.inner.members()
            self._revocations[field.tag] += items
            for item in items:
                item.expect(ber.SEQUENCE)
        elif other := field.expect(_OTHER).inner.members():
            message = say(
                "{name} has revocation data of the unsupported type {oid}",
                name=_REVOCATIONS,
                oid=other[0].oid,
            )
            self._warn(_REVOCATIONS, Reason.UNSUPPORTED_ATTRIBUTE, message)

    @contextmanager
    def _reading(self, name: str) -> Iterator[None]:
        try:
            yield
        except ber.BerError as error:
            message = say("{name} is malformed: {error}", name=name, error=error)
            self._warn(name, AdvancedReason.MALFORMED_ATTRIBUTE, message)

    def _warn(self, name: str, reason: str, message: str) -> None:
        """Once for each kind of fault."""
        warning = Check.warning(name.replace("-", "_"), reason, message, _CLAUSES[name])
        self._warnings.setdefault((name, reason), warning)


def _require_few(items: list[ber.Node], limit: int) -> None:
    if len(items) > limit:
        raise LimitError(
            say("the unsigned attributes have more validation data than the limit of {limit}", limit=limit)
        )
