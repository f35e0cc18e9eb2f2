"""The one table of attributes: what each is called, where it belongs and how often it may occur."""

from dataclasses import dataclass

from gateway.signatures.cms import oids
from gateway.signatures.facts import Attr

_AA = "1.2.840.113549.1.9.16.2."


@dataclass(frozen=True, slots=True)
class Kind:
    oid: str
    name: str
    attr: Attr | None
    """What STB 34.101.80 calls it, if it knows it."""
    section: str | None
    is_signed: bool
    is_single: bool

    @property
    def clause(self) -> str | None:
        return self.section and f"STB 34.101.80, {self.section}"


KINDS: dict[str, Kind] = {}


def _signed(oid: str, name: str, attr: Attr | None, section: str | None, *, single: bool = True) -> Kind:
    return KINDS.setdefault(oid, Kind(oid, name, attr, section, True, single))


def _unsigned(oid: str, name: str, attr: Attr, section: str, *, single: bool = True) -> Kind:
    return KINDS.setdefault(oid, Kind(oid, name, attr, section, False, single))


CONTENT_TYPE = _signed(oids.CONTENT_TYPE, "content-type", Attr.CONTENT_TYPE, "9.2.1")
MESSAGE_DIGEST = _signed(oids.MESSAGE_DIGEST, "message-digest", Attr.MESSAGE_DIGEST, "9.2.2")
SIGNING_TIME = _signed(oids.SIGNING_TIME, "signing-time", Attr.SIGNING_TIME, "9.2.3")
CERTIFICATE = _signed(oids.SIGNING_CERTIFICATE, "signing-certificate", Attr.SIGNING_CERTIFICATE, "9.2.4")
CERTIFICATE_V2 = _signed(
    oids.SIGNING_CERTIFICATE_V2, "signing-certificate-v2", Attr.SIGNING_CERTIFICATE, "9.2.4"
)
OTHER_CERTIFICATE = _signed(
    oids.OTHER_SIGNING_CERTIFICATE, "other-signing-certificate", Attr.SIGNING_CERTIFICATE, "9.2.4"
)
COMMITMENT = _signed(_AA + "16", "commitment-type", Attr.COMMITMENT, "9.2.5")
CONTENT_HINTS = _signed(_AA + "4", "content-hints", Attr.CONTENT_HINTS, "9.2.6")
MIME_TYPE = _signed("0.4.0.1733.2.1", "mime-type", Attr.MIME_TYPE, "9.2.7")
LOCATION = _signed(_AA + "17", "signer-location", Attr.SIGNER_LOCATION, "9.2.8")
SIGNER_ATTRIBUTES = _signed(_AA + "18", "signer-attributes", Attr.SIGNER_ATTRIBUTES, "9.2.9")
SIGNER_ATTRIBUTES_V2 = _signed("0.4.0.19122.1.1", "signer-attributes-v2", Attr.SIGNER_ATTRIBUTES, "9.2.9")
CONTENT_STAMP = _signed(_AA + "20", "content-time-stamp", Attr.CONTENT_TIME_STAMP, "9.2.11", single=False)
POLICY = _signed(_AA + "15", "signature-policy", Attr.POLICY, "9.2.12")
CONTENT_REFERENCE = _signed(_AA + "10", "content-reference", Attr.CONTENT_REFERENCE, "9.2.14")
CONTENT_IDENTIFIER = _signed(_AA + "7", "content-identifier", Attr.CONTENT_IDENTIFIER, "9.2.15")
ALGORITHM_PROTECTION = _signed(oids.ALGORITHM_PROTECTION, "algorithm-protection", None, None)
CAPABILITIES = _signed("1.2.840.113549.1.9.15", "smime-capabilities", None, None)  # speaks of replies only
PDF_REVOCATION = _signed("1.2.840.113583.1.1.8", "adbe-revocationInfoArchival", None, None)

COUNTERSIGNATURE = _unsigned(
    oids.COUNTERSIGNATURE, "countersignature", Attr.COUNTERSIGNATURE, "9.2.10", single=False
)
POLICY_STORE = _unsigned("0.4.0.19122.1.3", "signature-policy-store", Attr.POLICY_STORE, "9.2.13")
SIGNATURE_STAMP = _unsigned(
    oids.SIGNATURE_TIME_STAMP, "signature-time-stamp", Attr.SIGNATURE_TIME_STAMP, "9.3.1", single=False
)
CERTIFICATE_REFS = _unsigned(_AA + "21", "certificate-refs", Attr.CERTIFICATE_REFS, "9.4.1")
CERTIFICATE_VALUES = _unsigned(_AA + "23", "cert-values", Attr.CERTIFICATE_VALUES, "9.4.2")
REVOCATION_REFS = _unsigned(_AA + "22", "revocation-refs", Attr.REVOCATION_REFS, "9.4.3")
REVOCATION_VALUES = _unsigned(_AA + "24", "revocation-values", Attr.REVOCATION_VALUES, "9.4.4")
ATTRIBUTE_CERTIFICATE_REFS = _unsigned(
    _AA + "44", "attribute-certificate-refs", Attr.ATTRIBUTE_CERTIFICATE_REFS, "9.4.5"
)
ATTRIBUTE_REVOCATION_REFS = _unsigned(
    _AA + "45", "attribute-revocation-refs", Attr.ATTRIBUTE_REVOCATION_REFS, "9.4.7"
)
REFS_STAMP = _unsigned(_AA + "26", "cert-crl-time-stamp", Attr.REFS_ONLY_TIME_STAMP, "9.4.9", single=False)
ESC_STAMP = _unsigned(_AA + "25", "esc-time-stamp", Attr.SIG_AND_REFS_TIME_STAMP, "9.4.10", single=False)
# Section 9.5.2 prints the arc 2.5, which real files use for the first hash index.
ARCHIVE_STAMP = _unsigned(
    "0.4.0.1733.2.4", "archive-time-stamp-v3", Attr.ARCHIVE_TIME_STAMP, "9.5.2", single=False
)

OLD_ARCHIVES = {
    _AA + "27": "archive-time-stamp",
    _AA + "48": "archive-time-stamp-v2",
    "0.4.0.1733.2.2": "long-term-validation",
    "0.4.0.1733.2.5": "ats-hash-index",
    _AA + "49": "internal-evidence-record",
    _AA + "50": "external-evidence-record",
}
"""Known by name only. These are not checked, and any addition to the file may break them."""


def name_of(oid: str) -> str:
    return KINDS[oid].name if oid in KINDS else OLD_ARCHIVES.get(oid, oid)
