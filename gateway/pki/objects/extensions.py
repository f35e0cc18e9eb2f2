"""The extensions that a trust decision reads."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple, TypeVar

from gateway.crypto import ber, der
from gateway.locale import say
from gateway.pki.cache import memoized
from gateway.pki.objects.certificate import Certificate, size_of
from gateway.pki.objects.names import Name, NameKey, rdn_key

KEY_USAGE_PERIOD, ISSUER_ALT_NAME, BASIC_CONSTRAINTS = "2.5.29.16", "2.5.29.18", "2.5.29.19"
DISTRIBUTION_POINTS, POLICIES, AUTHORITY_KEY = "2.5.29.31", "2.5.29.32", "2.5.29.35"
SUBJECT_ALT_NAME, NAME_CONSTRAINTS = "2.5.29.17", "2.5.29.30"
EXTENDED_KEY_USAGE, FRESHEST_CRL = "2.5.29.37", "2.5.29.46"
AUTHORITY_ACCESS, OCSP_NO_CHECK = "1.3.6.1.5.5.7.1.1", "1.3.6.1.5.5.7.48.1.5"
SUBJECT_SIGN_TOOL, ISSUER_SIGN_TOOL = "1.2.643.100.111", "1.2.643.100.112"
IDENTIFICATION_KIND = "1.2.643.100.114"
TIME_STAMPING, OCSP_SIGNING = "1.3.6.1.5.5.7.3.8", "1.3.6.1.5.5.7.3.9"
SERVER_AUTH = "1.3.6.1.5.5.7.3.1"
ANY_POLICY = "2.5.29.32.0"
CPS, USER_NOTICE = "1.3.6.1.5.5.7.2.1", "1.3.6.1.5.5.7.2.2"

ALL_REASONS = frozenset(range(1, 9))
"""The bits of ReasonFlags."""

IMPLICIT, ENUMERATED, TIMES = 0x80, 0x0A, (ber.UTC_TIME, ber.GENERALIZED_TIME)
# The tags of GeneralName.
EMAIL, DNS, URI, IP, REGISTERED_ID = (IMPLICIT + number for number in (1, 2, 6, 7, 8))
X400, DIRECTORY, EDI_PARTY = (ber.CONTEXT + number for number in (3, 4, 5))
_OCSP = "1.3.6.1.5.5.7.48.1"
_T = TypeVar("_T")


class Extension(NamedTuple):
    oid: str
    critical: bool
    value: bytes

    @classmethod
    def read(cls, node: ber.Node) -> "Extension":
        kind, *flag, value = node.members(2, 3)
        return cls(kind.oid, bool(flag) and is_true(flag[0].expect(ber.BOOLEAN)), value.octets)


class Extensions:
    """An Extensions value, of a certificate, a CRL, a CRL entry or an OCSP response."""

    def __init__(self, node: ber.Node | None) -> None:
        self.values: dict[str, bytes] = {}
        self.critical: set[str] = set()
        for oid, critical, value in map(Extension.read, node.members() if node else ()):
            if oid in self.values:
                raise ber.BerError(say("the extension {oid} occurs twice", oid=oid))
            self.values[oid] = value
            if critical:
                self.critical.add(oid)

    @classmethod
    def among(cls, fields: Iterable[ber.Node], number: int) -> "Extensions":
        """Those under the explicit tag [number], if one of the fields has it."""
        field = by_tag(fields).get(ber.CONTEXT + number)
        return cls(field.inner if field else None)

    def get(self, oid: str) -> ber.Node | None:
        return ber.parse(self.values[oid]) if oid in self.values else None

    def members(self, oid: str) -> list[ber.Node]:
        node = self.get(oid)
        return node.members() if node else []

    def optional(self, oid: str, read: Callable[[ber.Node], _T], unreadable: _T | None = None) -> _T | None:
        """For one that restricts nothing. Unless it is critical, it may be unreadable (RFC 5280, 4.2)."""
        try:
            return read(node) if (node := self.get(oid)) else None
        except ber.BerError:
            if oid in self.critical:
                raise
            return unreadable

    @property
    def authority_key(self) -> bytes | None:
        return self.optional(AUTHORITY_KEY, key_identifier)

    def points(self, oid: str, issuer: NameKey) -> tuple["DistributionPoint", ...]:
        """An unreadable list still says that there are CRLs, though not where."""

        def read(node: ber.Node) -> tuple[DistributionPoint, ...]:
            return tuple(_distribution_point(by_tag(point.members()), issuer) for point in node.members())

        return self.optional(oid, read, (DistributionPoint(frozenset()),)) or ()


@dataclass(frozen=True, slots=True)
class DistributionPoint:
    names: frozenset[Hashable]
    reasons: frozenset[int] = ALL_REASONS
    crl_issuers: tuple[NameKey, ...] | None = None
    urls: tuple[str, ...] = ()


class Profile:
    """What a certificate's extensions say. Get one from `profile_of`."""

    def __init__(self, certificate: Certificate) -> None:
        self.extensions = found = extensions_of(certificate)
        self.is_ca = is_true(by_tag(found.members(BASIC_CONSTRAINTS)).get(ber.BOOLEAN))
        self.authority_key = found.authority_key
        self.purposes = tuple(each.oid for each in found.members(EXTENDED_KEY_USAGE))
        self.policies = found.optional(POLICIES, _policies) or ()
        issuer = certificate.issuer.key
        self.points = found.points(DISTRIBUTION_POINTS, issuer)
        self.delta_points = found.points(FRESHEST_CRL, issuer)
        other_names = found.optional(ISSUER_ALT_NAME, lambda node: name_keys(node.members()))
        self.issuer_point = DistributionPoint(frozenset({issuer, *(other_names or ())}))
        self.ocsp_urls = found.optional(AUTHORITY_ACCESS, _responders) or ()

    @property
    def key_usage_period(self) -> tuple[datetime | None, datetime | None]:
        """It only informs, so one that cannot be read counts as absent."""
        try:
            fields = by_tag(self.extensions.members(KEY_USAGE_PERIOD))
            return _implicit_time(fields.get(IMPLICIT)), _implicit_time(fields.get(IMPLICIT + 1))
        except ber.BerError:
            return None, None


def extensions_of(certificate: Certificate) -> Extensions:
    return Extensions.among(ber.parse(certificate.der).children[0].children, 3)


@memoized(size_of)
def profile_of(certificate: Certificate) -> Profile:
    """Raises InputError if an extension that matters is malformed."""
    return Profile(certificate)


def by_tag(fields: Iterable[ber.Node]) -> dict[int, ber.Node]:
    return {field.tag: field for field in fields}


def is_true(node: ber.Node | None) -> bool:
    return node is not None and any(node.content)


def bits_set(node: ber.Node) -> set[int]:
    """The numbers of the named bits, of which no type here has more than nine."""
    octets = node.content[1:3]
    return {bit for bit in range(8 * len(octets)) if octets[bit // 8] & 0x80 >> bit % 8}


def qualifiers_of(policies: ber.Node) -> Iterator[tuple[str, str, ber.Node]]:
    """Each with the OIDs of its policy and of its kind."""
    for information in policies.members():
        policy, *qualifiers = information.members(1, 2)
        for qualifier in qualifiers[0].members() if qualifiers else ():
            kind, value = qualifier.members(2, 2)
            yield policy.oid, kind.oid, value


def key_identifier(authority_key: ber.Node) -> bytes | None:
    identifier = by_tag(authority_key.members()).get(IMPLICIT)
    return identifier.content if identifier else None


def point_names(name: ber.Node, crl_issuers: Iterable[NameKey]) -> frozenset[Hashable]:
    """A DistributionPointName, in full or relative to the issuer of the CRL."""
    choice = name.members(1, 1, ber.CONTEXT)[0]
    if choice.tag == ber.CONTEXT:
        return name_keys(choice.children)
    return frozenset((*issuer, rdn_key(choice.expect(ber.CONTEXT + 1))) for issuer in crl_issuers)


def directory_name(general_name: ber.Node) -> Name:
    return Name(general_name.members(1, 1, DIRECTORY)[0])


def name_keys(general_names: Iterable[ber.Node]) -> frozenset[Hashable]:
    return frozenset(
        directory_name(each).key if each.tag == DIRECTORY else each.raw for each in general_names
    )


def directory_names(general_names: Iterable[ber.Node]) -> tuple[NameKey, ...]:
    return tuple(directory_name(each).key for each in general_names if each.tag == DIRECTORY)


def reason_flags(field: ber.Node | None) -> frozenset[int]:
    return ALL_REASONS if field is None else ALL_REASONS & bits_set(field)


def _distribution_point(fields: dict[int, ber.Node], issuer: NameKey) -> DistributionPoint:
    name, issuers = fields.get(ber.CONTEXT), fields.get(ber.CONTEXT + 2)
    crl_issuers = directory_names(issuers.children) if issuers else None
    reasons = reason_flags(fields.get(IMPLICIT + 1))
    if name is None:
        return DistributionPoint(name_keys(issuers.children if issuers else ()), reasons, crl_issuers)
    names = point_names(name, crl_issuers or (issuer,))
    return DistributionPoint(names, reasons, crl_issuers, _urls(name.children[0].children))


def _policies(policies: ber.Node) -> tuple[str, ...]:
    return tuple(each.members(1, 2)[0].oid for each in policies.members())


def _responders(access: ber.Node) -> tuple[str, ...]:
    pairs = (each.members(2, 2) for each in access.members())
    return _urls(location for method, location in pairs if method.oid == _OCSP)


def _urls(general_names: Iterable[ber.Node]) -> tuple[str, ...]:
    return tuple(each.content.decode(errors="replace").strip() for each in general_names if each.tag == URI)


def _implicit_time(field: ber.Node | None) -> datetime | None:
    return ber.parse(der.value(ber.GENERALIZED_TIME, field.content)).time if field else None
