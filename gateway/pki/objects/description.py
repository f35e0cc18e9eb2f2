"""The fields of a certificate or a CRL for people to read, with the Russian ones by name."""

import hashlib
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from typing import TypeVar

from asn1crypto import x509

from gateway.crypto import ber
from gateway.crypto.algorithms import KeyType, title_of
from gateway.crypto.identifiers import read_scheme
from gateway.errors import InputError, UnsupportedError
from gateway.locale import say
from gateway.pki.objects import extensions as ext
from gateway.pki.objects.certificate import Certificate
from gateway.pki.objects.crl import Crl
from gateway.pki.objects.names import OGRN, OGRNIP, text_of
from gateway.report import CertificateSummary

_T = TypeVar("_T")

_TOOL_CLASSES = ("KC1", "KC2", "KC3", "KB1", "KB2", "KA1")
POLICY_NAMES = {ext.ANY_POLICY: say("any policy")} | {
    f"1.2.643.100.113.{number}": say("signing tool class {name}", name=name)
    for number, name in enumerate(_TOOL_CLASSES, 1)
}
_IDENTIFICATION_KINDS = ("personal", "remote_cert", "remote_passport", "remote_system")


@dataclass(frozen=True, slots=True)
class Period:
    not_before: datetime | None
    not_after: datetime | None


@dataclass(frozen=True, slots=True)
class IssuerTools:
    signing_tool: str
    ca_tool: str
    signing_tool_certificate: str
    ca_tool_certificate: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Description(CertificateSummary):
    kind: str = "certificate"
    ogrn: str | None
    ogrnip: str | None
    key_algorithm: str
    signature_algorithm: str
    key_identifier: str | None
    key_usage: tuple[str, ...] | None
    sha1: str
    is_ca: bool | None = None
    authority_key_identifier: str | None = None
    private_key_usage_period: Period | None = None
    extended_key_usages: tuple[str, ...] = ()
    policies: tuple[str, ...] = ()
    signing_tool: str | None = None
    issuer_tools: IssuerTools | None = None
    identification_kind: str | None = None
    crl_urls: tuple[str, ...] = ()
    ocsp_urls: tuple[str, ...] = ()
    problem: str | None = None
    """Why the fields that come from extensions are left empty."""


@dataclass(frozen=True, slots=True)
class Entry:
    serial: str
    date: datetime
    reason: str | None


@dataclass(frozen=True, slots=True, kw_only=True)
class CrlDescription:
    kind: str = "crl"
    name: str
    issuer: str
    signature_algorithm: str
    authority_key_identifier: str | None
    this_update: datetime
    next_update: datetime | None
    number: str | None
    base_number: str | None
    """Set in a delta CRL."""
    revoked: tuple[Entry, ...]


def describe_crl(crl: Crl) -> CrlDescription:
    return CrlDescription(
        name=crl.issuer.short,
        issuer=str(crl.issuer),
        signature_algorithm=_algorithm(lambda: ber.parse(crl.der).children[1]),
        authority_key_identifier=_hex(crl.authority_key),
        this_update=crl.this_update,
        next_update=crl.next_update,
        number=None if crl.number is None else f"{crl.number:X}",
        base_number=None if crl.base_number is None else f"{crl.base_number:X}",
        revoked=tuple(
            Entry(f"{serial:X}", found.date, None if found.cause is None else found.cause.name.lower())
            for serial, found in crl.entries()
        ),
    )


def describe(certificate: Certificate) -> Description:
    usage = certificate.key_usage
    basic = Description(
        **asdict(certificate.summary),
        ogrn=certificate.subject.get(OGRN),
        ogrnip=certificate.subject.get(OGRNIP),
        key_algorithm=_key_algorithm(certificate),
        signature_algorithm=_algorithm(lambda: ber.parse(certificate.der).children[1]),
        key_identifier=_hex(certificate.key_identifier),
        key_usage=None if usage is None else tuple(sorted(usage)),
        sha1=hashlib.sha1(certificate.der, usedforsecurity=False).hexdigest(),
    )
    try:
        return _with_extensions(basic, ext.profile_of(certificate))
    except InputError as error:
        return replace(basic, problem=say("the extensions are malformed: {error}", error=error))


def purpose_name(oid: str) -> str | None:
    name: str = x509.KeyPurposeId.map(oid)
    return None if name == oid else name


def _with_extensions(basic: Description, profile: ext.Profile) -> Description:
    def read(oid: str, reader: Callable[[ber.Node], _T]) -> _T | None:
        """These only inform, so one that cannot be read is left out."""
        try:
            return reader(node) if (node := profile.extensions.get(oid)) else None
        except InputError:
            return None

    return replace(
        basic,
        is_ca=profile.is_ca,
        authority_key_identifier=_hex(profile.authority_key),
        private_key_usage_period=Period(*profile.key_usage_period) if any(profile.key_usage_period) else None,
        extended_key_usages=profile.purposes,
        policies=profile.policies,
        signing_tool=read(ext.SUBJECT_SIGN_TOOL, text_of),
        issuer_tools=read(ext.ISSUER_SIGN_TOOL, lambda node: IssuerTools(*map(text_of, node.members(4, 4)))),
        identification_kind=read(ext.IDENTIFICATION_KIND, _identification_kind),
        crl_urls=tuple(url for point in profile.points for url in point.urls),
        ocsp_urls=profile.ocsp_urls,
    )


def _identification_kind(node: ber.Node) -> str:
    return dict(enumerate(_IDENTIFICATION_KINDS)).get(node.integer, text_of(node))


def _key_algorithm(certificate: Certificate) -> str:
    try:
        kind = certificate.public_key.key_type
    except (InputError, UnsupportedError):
        return _algorithm(lambda: ber.parse(certificate.spki).members(2, 2)[0])
    is_western = kind in (KeyType.RSA, KeyType.EC, KeyType.DSA)
    return kind.name if is_western else certificate.public_key.scheme.title


def _algorithm(find: Callable[[], ber.Node]) -> str:
    try:
        identifier = find()
        try:
            return read_scheme(identifier).title
        except UnsupportedError:
            return title_of(identifier.children[0].oid)
    except InputError:
        return "malformed"


def _hex(octets: bytes | None) -> str | None:
    return octets.hex() if octets else None
