"""What signs: a key with its certificate, or something that makes a whole CMS by itself."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Protocol

from gateway.crypto.interfaces import PrivateKey
from gateway.errors import UnfitCertificateError
from gateway.locale import say, say_as
from gateway.pki.moments import time_text
from gateway.pki.objects.certificate import Certificate
from gateway.pki.paths.dates_and_usage import SERVICES, is_for_services


@dataclass(frozen=True)
class KeySigner:
    """A key in memory or in a token. `chain` holds any CA certificates that came with it."""

    key: PrivateKey = field(repr=False)
    certificate: Certificate
    chain: tuple[Certificate, ...] = ()

    def __post_init__(self) -> None:
        if self.key.public_key != self.certificate.public_key:
            raise _unfit(
                say("the key does not match the certificate of {name}", name=self.certificate.subject.short)
            )


class CmsSigner(Protocol):
    """Something outside, such as a certified CSP. Its result is verified before use."""

    @property
    def certificate(self) -> Certificate: ...

    @property
    def chain(self) -> tuple[Certificate, ...]: ...

    def sign_cms(self, content: Iterable[bytes]) -> bytes:
        """A detached CMS SignedData over the content, in DER or BER."""


Signer = KeySigner | CmsSigner


def require_fit(certificate: Certificate, now: datetime) -> None:
    """Refuse, before anything is signed, a certificate whose signatures no verifier would accept."""
    owner = say("the certificate of {name}", name=certificate.subject.short)
    if now > certificate.not_after:
        raise _unfit(
            say(
                "{owner} expired on {not_after}",
                owner=owner,
                not_after=time_text(certificate.not_after),
            )
        )
    if now < certificate.not_before:
        raise _unfit(
            say(
                "{owner} is not valid until {not_before}",
                owner=owner,
                not_before=time_text(certificate.not_before),
            )
        )
    if not certificate.may_sign:
        usage = ", ".join(sorted(certificate.key_usage or ())) or say_as("key usage", "empty")
        raise _unfit(
            say(
                "{owner} is not meant for signing (its key usage is {usage})",
                owner=owner,
                usage=usage,
            )
        )
    if is_for_services(certificate):
        raise _unfit(
            say(
                "{owner} is not meant for signing (it serves {services})",
                owner=owner,
                services=SERVICES,
            )
        )


def _unfit(cause: str) -> UnfitCertificateError:
    return UnfitCertificateError(cause, say("--force signs anyway, for testing"))
