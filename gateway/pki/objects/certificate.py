"""An X.509 certificate, read once and shared."""

import hashlib
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from functools import cached_property, lru_cache
from typing import TypeVar

from asn1crypto import x509

from gateway import limits
from gateway.crypto import ber
from gateway.crypto.asn1crypto_fixes import fix_asn1crypto
from gateway.crypto.interfaces import PublicKey
from gateway.crypto.public import load_public_key
from gateway.errors import InputError, LimitError
from gateway.locale import say
from gateway.pki.cache import memoized
from gateway.pki.objects.names import INN, INNLE, SNILS, Name, plain_inn
from gateway.report import CertificateSummary

fix_asn1crypto()
_T = TypeVar("_T")

# Each restricts the certificate, so to take an unreadable one for absent would allow too much.
_NEEDED = frozenset(
    {"key_usage", "basic_constraints", "policy_mappings", "policy_constraints", "inhibit_any_policy"}
)
_ASN1CRYPTO_ERRORS = (ValueError, TypeError, KeyError, IndexError, AttributeError, RecursionError)
_USUAL_BYTES = 8 * limits.KIB
# The members of a version 3 certificate, and then those of its signed part.
_USUAL_TAGS = [ber.SEQUENCE, ber.SEQUENCE, ber.BIT_STRING]
_USUAL_TAGS += [ber.CONTEXT, ber.INTEGER, *[ber.SEQUENCE] * 5, ber.CONTEXT + 3]
# subjectKeyIdentifier and privateKeyUsagePeriod, as nearly all CAs write them.
_OWN_EXTENSION = re.compile(
    rb"\x30\x1d\x06\x03\x55\x1d\x0e\x04\x16\x04\x14.{20}|\x30\x2b\x06\x03\x55\x1d\x10\x04\x24\x30\x22.{34}",
    re.DOTALL,
)


class Asn1Certificate(x509.Certificate):  # type: ignore[misc]
    """Asked for one extension, asn1crypto would parse them all, and raise on any that it cannot read."""

    def _set_extensions(self) -> None:
        critical = set()
        for extension in self["tbs_certificate"]["extensions"]:
            name = extension["extn_id"].native
            if extension["critical"].native:
                critical.add(name)
            try:
                if hasattr(self, f"_{name}_value"):
                    setattr(self, f"_{name}_value", extension["extn_value"].parsed)
            except (ValueError, TypeError):
                if name in critical or name in _NEEDED:
                    raise
        self._critical_extensions, self._processed_extensions = critical, True


class Certificate:
    """Get one from `read_certificate`. Equal certificates have equal octets."""

    def __init__(self, der: bytes) -> None:
        self.der = der
        outer = ber.parse(der).members(3, 3)
        fields = outer[0].members(6, 10)
        if fields[0].tag == ber.CONTEXT:
            fields = fields[1:]
        if len(fields) < 6:
            raise ber.BerError(say("fields are missing"))
        serial, _, issuer, validity, subject, spki = fields[:6]
        if len(serial.content) > 128:
            raise ber.BerError(say("the serial number is absurdly long"))
        self.serial = serial.integer
        self.serial_der = serial.raw
        self.issuer, self.subject = Name(issuer), Name(subject)
        start, end = validity.members(2, 2)
        self.not_before, self.not_after = start.time, end.time
        self.spki = spki.raw
        if not _is_surely_readable(der, outer):
            _ = self.asn1  # so that a damaged one is refused now

    @cached_property
    def asn1(self) -> Asn1Certificate:
        """It costs ten times the rest, and of thousands of CA certificates a path needs a few."""
        loaded: Asn1Certificate = Asn1Certificate.load(self.der)
        # asn1crypto parses lazily and without locks, so these are read before another thread can see it.
        _ = loaded.key_identifier, loaded.key_usage_value is None or loaded.key_usage_value.native
        return loaded

    @cached_property
    def key_identifier(self) -> bytes | None:
        identifier: bytes | None = self.asn1.key_identifier
        return identifier

    @cached_property
    def key_usage(self) -> frozenset[str] | None:
        usage = self.asn1.key_usage_value
        return None if usage is None else frozenset(usage.native)

    @cached_property
    def public_key(self) -> PublicKey:
        """Raises InputError for an unsound key, and UnsupportedError for an unknown kind."""
        return load_public_key(self.spki)

    @property
    def innle(self) -> str | None:
        """A company's INN. Older certificates keep it in the INN attribute, behind two zeros."""
        if innle := self.subject.get(INNLE):
            return plain_inn(innle)
        inn = self.subject.get(INN) or ""
        return None if plain_inn(inn) == inn else plain_inn(inn)

    @property
    def inn(self) -> str | None:
        """A person's INN."""
        inn = self.subject.get(INN)
        return None if inn and plain_inn(inn) != inn else inn

    @property
    def snils(self) -> str | None:
        return self.subject.get(SNILS)

    @property
    def may_sign(self) -> bool:
        """Whether the key usage, if there is one, allows signing documents."""
        return self.key_usage is None or bool(self.key_usage & {"digital_signature", "non_repudiation"})

    @property
    def is_self_issued(self) -> bool:
        return self.subject.same_as(self.issuer)

    def in_force(self, moment: datetime) -> bool:
        return self.not_before <= moment <= self.not_after

    @cached_property
    def summary(self) -> CertificateSummary:
        return CertificateSummary(
            name=self.subject.short,
            subject=str(self.subject),
            issuer=str(self.issuer),
            serial=f"{self.serial:X}",
            not_before=self.not_before,
            not_after=self.not_after,
            sha256=hashlib.sha256(self.der).hexdigest(),
            inn=self.inn,
            innle=self.innle,
            snils=self.snils,
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Certificate) and self.der == other.der

    def __hash__(self) -> int:
        return hash(self.der)

    def __repr__(self) -> str:
        return f"<Certificate {self.subject.short!r} {self.serial:X}>"


def _is_surely_readable(der: bytes, outer: list[ber.Node]) -> bool:
    """Whether asn1crypto can wait, as it would find no fault. In any doubt it is asked at once."""
    fields = outer[0].children
    tags = [each.tag for each in outer + fields if each.is_definite]
    if len(der) > _USUAL_BYTES or der[1] == 0x80 or len(fields) != 8 or tags != _USUAL_TAGS:
        return False
    try:
        listed = fields[-1].inner
        return listed.is_definite and all(map(_is_readable_extension, listed.encodings()))
    except (InputError, *_ASN1CRYPTO_ERRORS):
        return False


@lru_cache(maxsize=1024)
def _is_readable_extension(der: bytes) -> bool:
    """Or it raises. All but two kinds repeat from one certificate to the next."""
    if not _OWN_EXTENSION.fullmatch(der):
        extension = x509.Extension.load(der)
        name, _ = extension["extn_id"].native, extension["critical"].native
        if hasattr(Asn1Certificate, f"_{name}_value"):
            value = extension["extn_value"].parsed
            _ = value.native if name in ("key_identifier", "key_usage") else None
    return True


@memoized(bytes.__len__)
def read_certificate(der: bytes) -> Certificate:
    """Raises InputError unless `der` is one certificate."""
    if len(der) > limits.CERTIFICATE_BYTES:
        raise LimitError(
            say("a certificate is larger than the limit of {limit} bytes", limit=limits.CERTIFICATE_BYTES)
        )
    try:
        return Certificate(der)
    except (ber.BerError, *_ASN1CRYPTO_ERRORS) as error:
        cause = error if isinstance(error, InputError) else str(error).partition("\n")[0]
        raise InputError(say("not a readable X.509 certificate: {cause}", cause=cause)) from error


def readable(read: Callable[[bytes], _T], encodings: Iterable[bytes]) -> Iterator[_T]:
    """Of those that nobody signed. An unreadable one is left out, as it can prove nothing."""
    for encoded in encodings:
        with suppress(InputError):
            yield read(encoded)


def readable_certificates(encodings: Iterable[bytes]) -> tuple[Certificate, ...]:
    return tuple(readable(read_certificate, encodings))


def size_of(certificate: Certificate) -> int:
    return len(certificate.der)
