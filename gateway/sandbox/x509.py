"""Writing certificates and CRLs (RFC 5280) with any kind of key."""

import hashlib
import secrets
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime

from asn1crypto import x509

from gateway.crypto import ber, der
from gateway.crypto.hashes import hash_of
from gateway.crypto.identifiers import write_scheme
from gateway.crypto.interfaces import PrivateKey
from gateway.errors import UsageError
from gateway.keys.signer import KeySigner
from gateway.locale import say
from gateway.pki.objects import extensions as ext
from gateway.pki.objects import names
from gateway.pki.objects.certificate import Certificate, read_certificate
from gateway.pki.objects.statements import Cause

_UTF8, _NUMERIC, _PRINTABLE = ber.UTF8_STRING, 0x12, 0x13
COUNTRY, UNIT = "2.5.4.6", "2.5.4.11"
_STRING_TYPES = {COUNTRY: _PRINTABLE} | dict.fromkeys((names.INN, names.INNLE, names.SNILS), _NUMERIC)
_TOOL = "eais-gateway sandbox (not a certified tool)"

REASONS = {
    each.name.lower(): each for each in Cause if each not in (Cause.REMOVE_FROM_CRL, Cause.AA_COMPROMISE)
}


@dataclass(frozen=True, slots=True)
class Revocation:
    serial: int
    when: datetime
    reason: str

    @property
    def reason_code(self) -> bytes:
        """CRLReason; empty if unspecified, which RFC 5280, 5.3.1 prefers left out."""
        code = REASONS[self.reason]
        return der.value(ext.ENUMERATED, bytes([code])) if code else b""


def write_name(attributes: Mapping[str, str | None]) -> bytes:
    return der.sequence(
        *(
            der.set_of([der.sequence(der.oid(oid), der.value(_STRING_TYPES.get(oid, _UTF8), text.encode()))])
            for oid, text in attributes.items()
            if text
        )
    )


def extension(oid: str, value: bytes, *, critical: bool = False) -> bytes:
    return der.sequence(der.oid(oid), der.TRUE if critical else b"", der.octets(value))


def key_hash(spki: bytes) -> bytes:
    """The key identifier of RFC 5280, 4.2.1.2, which is also OCSP's KeyHash."""
    return hashlib.sha1(ber.parse(spki).children[1].bits, usedforsecurity=False).digest()


def ca_constraints(path_length: int | None = None) -> bytes:
    bound = b"" if path_length is None else der.integer(path_length)
    return extension(ext.BASIC_CONSTRAINTS, der.sequence(der.TRUE, bound), critical=True)


def usages(
    key_usage: Iterable[str], extended: Iterable[str] = (), policies: Iterable[str] = ()
) -> list[bytes]:
    """Usages go by asn1crypto's names; extended ones also by OID."""
    found = []
    try:
        if key_usage := set(key_usage):
            if strange := key_usage - set(x509.KeyUsage._map.values()):  # asn1crypto would drop them
                raise ValueError(min(strange))
            found.append(extension("2.5.29.15", x509.KeyUsage(key_usage).dump(), critical=True))
        if extended := list(extended):
            purposes = x509.ExtKeyUsageSyntax(extended)
            stamping = purposes.native == ["time_stamping"]  # RFC 3161, 2.3
            found.append(extension(ext.EXTENDED_KEY_USAGE, purposes.dump(), critical=stamping))
        if listed := [der.sequence(der.oid(each)) for each in policies]:
            found.append(extension(ext.POLICIES, der.sequence(*listed)))
    except (ValueError, KeyError) as error:
        raise UsageError(
            say("a key usage or policy is neither a known name nor an OID: {error}", error=error)
        ) from error
    return found


def signing_tools() -> list[bytes]:
    """subjectSignTool and issuerSignTool, which every Russian qualified certificate has."""
    tool, none = der.value(_UTF8, _TOOL.encode()), der.value(_UTF8, b"no certificate of conformity")
    return [
        extension(ext.SUBJECT_SIGN_TOOL, tool),
        extension(ext.ISSUER_SIGN_TOOL, der.sequence(tool, tool, none, none)),
    ]


def addresses(url: str | None, issuer: str) -> list[bytes]:
    """Where the server at `url`, if there is one, has the CRL, responder and certificate of `issuer`."""
    if not url:
        return []
    paths = f"{issuer}.crl", "ocsp", f"{issuer}.cer"
    crl_uri, ocsp_uri, issuer_uri = (
        der.value(ext.URI, f"{url.rstrip('/')}/{each}".encode()) for each in paths
    )
    access = der.sequence(
        der.sequence(der.oid("1.3.6.1.5.5.7.48.1"), ocsp_uri),
        der.sequence(der.oid("1.3.6.1.5.5.7.48.2"), issuer_uri),
    )
    points = der.sequence(der.sequence(der.tagged(0, der.tagged(0, crl_uri))))
    return [extension(ext.DISTRIBUTION_POINTS, points), extension(ext.AUTHORITY_ACCESS, access)]


def signed(body: bytes, key: PrivateKey, *more: bytes) -> bytes:
    """The frame that certificates, CRLs and OCSP responses share."""
    scheme = key.public_key.scheme
    signature = key.sign(scheme, hash_of(scheme.digest, body))
    return der.sequence(body, write_scheme(scheme), der.bits(signature), *more)


def new_serial() -> int:
    return 1 << 126 | secrets.randbits(126)


def write_certificate(
    subject: bytes,
    key: PrivateKey,
    issuer: KeySigner | None,
    validity: tuple[datetime, datetime],
    extensions: Iterable[bytes],
) -> Certificate:
    """Self-signed if there is no issuer."""
    signing_key = issuer.key if issuer else key
    identifiers = (
        extension("2.5.29.14", der.octets(key_hash(key.public_key.spki))),
        _authority_key(signing_key),
    )
    body = der.sequence(
        der.tagged(0, der.integer(2)),
        der.integer(new_serial()),
        write_scheme(signing_key.public_key.scheme),
        issuer.certificate.subject.der if issuer else subject,
        der.sequence(*map(der.time, validity)),
        subject,
        key.public_key.spki,
        der.tagged(3, der.sequence(*identifiers, *extensions)),
    )
    return read_certificate(signed(body, signing_key))


def write_crl(
    issuer: KeySigner, revoked: Iterable[Revocation], this_update: datetime, next_update: datetime
) -> bytes:
    entries = [
        der.sequence(
            der.integer(each.serial),
            der.time(each.when),
            der.sequence(extension("2.5.29.21", each.reason_code)) if each.reason_code else b"",
        )
        for each in revoked
    ]
    # It grows with time and with the list, so serving a CRL needs no shared counter.
    number = max(int(this_update.timestamp()), 0) << 32 | len(entries)
    extensions = _authority_key(issuer.key), extension("2.5.29.20", der.integer(number))
    body = der.sequence(
        der.integer(1),
        write_scheme(issuer.key.public_key.scheme),
        issuer.certificate.subject.der,
        der.time(this_update),
        der.time(next_update),
        der.sequence(*entries) if entries else b"",
        der.tagged(0, der.sequence(*extensions)),
    )
    return signed(body, issuer.key)


def _authority_key(key: PrivateKey) -> bytes:
    return extension(ext.AUTHORITY_KEY, der.sequence(der.value(0x80, key_hash(key.public_key.spki))))
