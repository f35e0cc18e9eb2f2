"""An X.509 certificate, read once and shared."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from functools import cached_property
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
        fields = ber.parse(der).members(3, 3)[0].members(6, 10)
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
        self.not_before, self.not_after = (each.time for each in validity.members(2, 2))
        self.spki = spki.raw
        self.asn1 = Asn1Certificate.load(der)
        self.key_identifier: bytes | None = self.asn1.key_identifier
        usage = self.asn1.key_usage_value
        self.key_usage: frozenset[str] | None = None if usage is None else frozenset(usage.native)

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


@memoized(bytes.__len__)
def read_certificate(der: bytes) -> Certificate:
    """Raises InputError unless `der` is one certificate."""
    if len(der) > limits.CERTIFICATE_BYTES:
        raise LimitError(
            say("a certificate is larger than the limit of {limit} bytes", limit=limits.CERTIFICATE_BYTES)
        )
    try:
        return Certificate(der)
    except (
        ber.BerError,
        ValueError,
        TypeError,
        KeyError,
        IndexError,
        AttributeError,
        RecursionError,
    ) as error:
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
