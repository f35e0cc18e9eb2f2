"""The validation data that a signature carries."""

from dataclasses import dataclass

from gateway.pki.objects.certificate import Certificate


@dataclass(frozen=True, slots=True)
class Evidence:
    """None of it is trusted for being there."""

    certificates: tuple[Certificate, ...] = ()
    crls: tuple[bytes, ...] = ()
    ocsp_responses: tuple[bytes, ...] = ()
    """Each a whole OCSPResponse, in DER."""

    def __or__(self, other: "Evidence") -> "Evidence":
        return Evidence(
            tuple(dict.fromkeys(self.certificates + other.certificates)),
            tuple(dict.fromkeys(self.crls + other.crls)),
            tuple(dict.fromkeys(self.ocsp_responses + other.ocsp_responses)),
        )


NO_EVIDENCE = Evidence()
