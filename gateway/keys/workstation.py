"""A key that stays on its owner's computer. The gateway has only the certificate."""

from collections.abc import Iterable
from dataclasses import dataclass

from gateway.errors import UsageError
from gateway.locale import say
from gateway.pki.objects.certificate import Certificate

KEY = "workstation:"


@dataclass(frozen=True)
class WorkstationSigner:
    """It cannot sign on the spot. The pipeline puts a request into the journal instead."""

    certificate: Certificate
    chain: tuple[Certificate, ...] = ()

    def sign_cms(self, content: Iterable[bytes]) -> bytes:
        raise UsageError(
            say("this key is at a workstation; submit the document, or sign it with prepare and complete")
        )
