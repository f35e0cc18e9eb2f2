"""What signs: a key with its certificate, or something that makes a whole CMS by itself."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Protocol

from gateway.crypto.interfaces import PrivateKey
from gateway.errors import CredentialError, UnfitCertificateError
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
            raise CredentialError(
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
    if now > certificate.not_after:
        cause = say(
            "{owner} expired on {not_after}",
            owner=_owner(certificate),
            not_after=time_text(certificate.not_after),
        )
    elif now < certificate.not_before:
        cause = say(
            "{owner} is not valid until {not_before}",
            owner=_owner(certificate),
            not_before=time_text(certificate.not_before),
        )
    elif not certificate.may_sign:
        usage = ", ".join(sorted(certificate.key_usage or ())) or say_as("key usage", "empty")
        cause = say(
            "{owner} is not meant for signing (its key usage is {usage})",
            owner=_owner(certificate),
            usage=usage,
        )
    elif is_for_services(certificate):
        cause = say(
            "{owner} is not meant for signing (it serves {services})",
            owner=_owner(certificate),
            services=SERVICES,
        )
    else:
        return
    raise UnfitCertificateError(cause, say("--force signs anyway, for testing"))


def _owner(certificate: Certificate) -> str:
    return say("the certificate of {name}", name=certificate.subject.short)
