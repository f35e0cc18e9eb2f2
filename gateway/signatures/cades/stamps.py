"""Every time stamp of one signer, in the order of the file."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from gateway.crypto import ber
from gateway.errors import InputError
from gateway.pki.objects.certificate import Certificate
from gateway.pki.objects.evidence import Evidence
from gateway.signatures.cades.archive import HashIndex, examine_archive
from gateway.signatures.cades.attributes import kinds
from gateway.signatures.cades.attributes.inventory import attributes_of
from gateway.signatures.cades.attributes.kinds import KINDS, Kind
from gateway.signatures.cades.attributes.notes import Notes
from gateway.signatures.cades.attributes.references import check_references
from gateway.signatures.cades.container import Container, Work
from gateway.signatures.cms.signed_data import read_signed_data
from gateway.signatures.cms.signer_info import Attribute, SignerInfo
from gateway.signatures.cms.tokens import examine_token, require_few
from gateway.signatures.cms.values import carried_values
from gateway.signatures.content import Content
from gateway.signatures.examination import Stamp, StampRole

_KINDS = (kinds.CONTENT_STAMP, kinds.SIGNATURE_STAMP, kinds.REFS_STAMP, kinds.ESC_STAMP, kinds.ARCHIVE_STAMP)


@dataclass(frozen=True, slots=True)
class Stamps:
    """`content` is what the signer signs: for a countersignature, the parent's signature value."""

    container: Container
    signer: SignerInfo
    content: Content | None
    evidence: Evidence
    work: Work
    indexes: dict[int, HashIndex] = field(default_factory=dict)
    """Those of the intact archive stamps, by position, once they are read."""

    def read(self, is_counter: bool) -> tuple[Stamp, ...]:
        tokens = [each for each in self._tokens() if not (is_counter and each[0] is kinds.ARCHIVE_STAMP)]
        require_few(len(tokens))
        stamps, indexes = [], self.indexes
        for at, (kind, _, value) in enumerate(tokens):
            stamp, index = self._examine(kind, value.raw)
            stamps.append(stamp)
            if index and stamp.report.intact:
                indexes[at] = index
        return tuple(
            replace(stamp, protected_by=tuple(indexes) if kind.is_signed else self.covering(attribute, value))
            for stamp, (kind, attribute, value) in zip(stamps, tokens, strict=True)
        )

    def covering(self, attribute: Attribute, value: ber.Node) -> tuple[int, ...]:
        """The archive stamps over this value of an unsigned attribute."""
        return tuple(at for at, index in self.indexes.items() if index.covers(attribute, value, self.work))

    def _tokens(self) -> Iterator[tuple[Kind, Attribute, ber.Node]]:
        for attributes, signed in ((self.signer.signed, True), (self.signer.unsigned, False)):
            for attribute in attributes:
                if (kind := KINDS.get(attribute.oid)) and kind in _KINDS and kind.is_signed == signed:
                    yield from ((kind, attribute, value) for value in attribute.values)

    def _examine(self, kind: Kind, token: bytes) -> tuple[Stamp, HashIndex | None]:
        """A token may keep its authority's validation data in attributes of its own (9.4.2, 9.4.4)."""
        pool, index = [*self.evidence.certificates, *self.container.pool], None
        if kind is kinds.ARCHIVE_STAMP:
            stamp, index = examine_archive(token, self.container, self.signer, pool, self.work)
        else:
            stamp = self._plain(kind, token, pool)
        notes = Notes()
        if own := _signer_of(token):
            named = [stamp.certificate] if stamp.certificate else []
            values = carried_values(own).evidence
            check_references(own, values, stamp.evidence | self.evidence, named, self.work, notes)
        report = replace(stamp.report, checks=(*stamp.report.checks, *notes.checks))
        return replace(stamp, report=report), index

    def _plain(self, kind: Kind, token: bytes, pool: list[Certificate]) -> Stamp:
        def over(role: StampRole, *parts: bytes) -> Stamp:
            return examine_token(token, kind.name, role, lambda digest: self.work.hash(digest, *parts), pool)

        signer = self.signer
        if kind is kinds.CONTENT_STAMP:
            return examine_token(
                token, kind.name, StampRole.CONTENT, self.content.digest if self.content else None, pool
            )
        if kind is kinds.SIGNATURE_STAMP:
            return over(StampRole.SIGNATURE, signer.signature)
        references = self._bodies(kinds.CERTIFICATE_REFS, kinds.REVOCATION_REFS)
        if kind is kinds.REFS_STAMP:
            return over(StampRole.REFERENCES, *references)
        rest = *self._bodies(kinds.SIGNATURE_STAMP), *references
        stamp = over(StampRole.SIGNATURE, signer.signature, *rest)
        if stamp.report.imprint_intact is False:  # 9.4.10 adds the tag and length, which real files do not
            by_chapter = over(StampRole.SIGNATURE, signer.fields[-1].raw, *rest)
            return by_chapter if by_chapter.report.imprint_intact else stamp
        return stamp

    def _bodies(self, *wanted: Kind) -> list[bytes]:
        """Each attribute's type and values, without the tag and length of the SEQUENCE around them."""
        return [each.node.content for kind in wanted for each in attributes_of(self.signer, kind)]


def _signer_of(token: bytes) -> SignerInfo | None:
    try:
        return next(iter(read_signed_data(token).signers), None)
    except InputError:  # examine_token reports the cause
        return None
