"""Examining a signature's time stamps, in document order."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from gateway.crypto.algorithms import Digest
from gateway.documents.reader import Element
from gateway.errors import InputError
from gateway.locale import say
from gateway.pki.objects.certificate import Certificate
from gateway.reasons.advanced import AdvancedReason
from gateway.reasons.signature import Reason
from gateway.report import Check, TimestampReport
from gateway.signatures.cms.tokens import examine_token, require_few
from gateway.signatures.cms.tst_info import read_token
from gateway.signatures.examination import DigestOf, Stamp, StampRole, intact_of
from gateway.signatures.facts import Attr
from gateway.signatures.xades.properties import STB, Property
from gateway.signatures.xades.stamped import Piece, Stampable
from gateway.signatures.xmldsig.markup import (
    DS,
    NotCheckableError,
    XmlSignatureError,
    name_of,
    octets,
    optional,
)
from gateway.signatures.xmldsig.references import Checked, covers_markup
from gateway.signatures.xmldsig.syntax import Canonicalization

ROLES: dict[Attr | None, StampRole] = {
    Attr.CONTENT_TIME_STAMP: StampRole.CONTENT,
    Attr.SIGNATURE_TIME_STAMP: StampRole.SIGNATURE,
    Attr.SIG_AND_REFS_TIME_STAMP: StampRole.SIGNATURE,
    Attr.REFS_ONLY_TIME_STAMP: StampRole.REFERENCES,
    Attr.ARCHIVE_TIME_STAMP: StampRole.ARCHIVE,
}
_CLAUSE = STB + "10.4.4"


@dataclass(frozen=True, slots=True)
class _Found:
    holder: Element
    stamp: Stamp
    elements: frozenset[Element] = frozenset()
    references: tuple[Checked, ...] = ()

    def covers(self, element: Element) -> bool:
        return element in self.elements or any(covers_markup(each, element) for each in self.references)


class Stamps:
    def __init__(self, stampable: Stampable, pool: Sequence[Certificate]) -> None:
        self._stampable, self._pool = stampable, pool
        properties = stampable.properties
        holders = [each for each in (*properties.signed, *properties.unsigned) if each.kind in ROLES]
        require_few(sum(len(_tokens(each.element)) or 1 for each in holders))
        self.partial: dict[Element, Check] = {}
        """The archive stamps that leave something out. They date what they name, and earn no level."""
        self._found = [found for each in holders for found in self._examine(each)]

    @property
    def stamps(self) -> tuple[Stamp, ...]:
        return tuple(replace(each.stamp, protected_by=self.protecting(each.holder)) for each in self._found)

    def protecting(self, element: Element) -> tuple[int, ...]:
        """The positions of the archive stamps that cover a property."""
        return tuple(
            index
            for index, each in enumerate(self._found)
            if each.stamp.role is StampRole.ARCHIVE and each.covers(element)
        )

    def _examine(self, holder: Property) -> Iterator[_Found]:
        element, role = holder.element, ROLES[holder.kind]
        for token in _tokens(element) or [element]:
            try:
                if name_of(token) != "EncapsulatedTimeStamp":
                    raise _no_token(token)
                data = octets(token)
            except XmlSignatureError as error:
                checks = (error.check("token", _CLAUSE),)
                report = TimestampReport(kind=name_of(element), intact=intact_of(checks), checks=checks)
                yield _Found(element, Stamp(report, role))
            else:
                yield self._token(holder, data)

    def _token(self, holder: Property, data: bytes) -> _Found:
        element, kind, role = holder.element, name_of(holder.element), ROLES[holder.kind]
        try:
            readings = self._stampable.readings(holder)
            method = Canonicalization.read(optional(element, DS + "CanonicalizationMethod"))
            stamp = examine_token(data, kind, role, self._digest_of(readings, method, data), self._pool)
        except XmlSignatureError as error:
            return _Found(element, _unmatched(examine_token(data, kind, role, None, self._pool), error))
        pieces = readings[0]
        if role is StampRole.ARCHIVE and (left_out := self._stampable.left_out(holder, pieces)):
            self.partial[element] = _partial(left_out)
        elements = frozenset(each for each in pieces if not isinstance(each, Checked))
        return _Found(element, stamp, elements, tuple(each for each in pieces if isinstance(each, Checked)))

    def _digest_of(
        self, readings: list[list[Piece]], method: Canonicalization, data: bytes
    ) -> DigestOf | None:
        """Programs differ on whose canonicalization applies to a reference's nodes. Both protect them."""
        try:
            stated = read_token(data).imprint
        except InputError:
            return None  # examine_token names the cause
        imprint = self._stampable.imprint
        ways = (False, True) if any(isinstance(each, Checked) for each in readings[0]) else (False,)

        def digest_of(algorithm: Digest) -> bytes:
            digests = (imprint(each, method, algorithm, as_digested=way) for each in readings for way in ways)
            first = next(digests)
            return stated if first == stated or stated in digests else first

        return digest_of


def _tokens(holder: Element) -> list[Element]:
    return list(holder.iterchildren("{*}EncapsulatedTimeStamp", "{*}XMLTimeStamp"))


def _no_token(element: Element) -> XmlSignatureError:
    if name_of(element) == "XMLTimeStamp":
        return NotCheckableError(say("XMLTimeStamp is not supported"), Reason.UNSUPPORTED_ATTRIBUTE)
    return XmlSignatureError(say("it holds no token"), Reason.MALFORMED_TIMESTAMP)


def _unmatched(stamp: Stamp, error: XmlSignatureError) -> Stamp:
    """The stamp, with the reason why its imprint cannot be right or cannot be computed."""
    imprint = error.check("imprint", _CLAUSE)
    checks = (*(each for each in stamp.report.checks if each.name != imprint.name), imprint)
    report = replace(
        stamp.report, intact=intact_of(checks), imprint_intact=intact_of([imprint]), checks=checks
    )
    return replace(stamp, report=report)


def _partial(left_out: Sequence[Element]) -> Check:
    names = ", ".join(dict.fromkeys(map(name_of, left_out)))
    problem = say("an ArchiveTimeStamp leaves out {names}, so it does not count as one", names=names)
    return Check.warning("timestamp", AdvancedReason.MALFORMED_ATTRIBUTE, problem, STB + "10.8.2")
