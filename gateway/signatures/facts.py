"""What a CAdES or XAdES signature holds, in terms that fit both. Levels and profiles are read from this."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple


class Attr(StrEnum):
    """The attributes of STB 34.101.80, section 6, by the names that it gives them."""

    CONTENT_TYPE = "ContentType"
    MESSAGE_DIGEST = "MessageDigest"
    SIGNING_TIME = "SigningTime"
    SIGNING_CERTIFICATE = "SigningCertificate"
    COMMITMENT = "CommitmentTypeIndication"
    CONTENT_HINTS = "ContentHints"
    MIME_TYPE = "MimeType"
    DATA_OBJECT_FORMAT = "DataObjectFormat"
    SIGNER_LOCATION = "SignerLocation"
    SIGNER_ATTRIBUTES = "SignerAttributes"
    COUNTERSIGNATURE = "Countersignature"
    CONTENT_TIME_STAMP = "ContentTimeStamp"
    """In XAdES, AllDataObjectsTimeStamp and IndividualDataObjectsTimeStamp."""
    POLICY = "SignaturePolicyIdentifier"
    POLICY_STORE = "SignaturePolicyStore"
    CONTENT_REFERENCE = "ContentReference"
    CONTENT_IDENTIFIER = "ContentIdentifier"
    SIGNATURE_TIME_STAMP = "SignatureTimeStamp"
    CERTIFICATE_REFS = "CompleteCertificateReferences"
    CERTIFICATE_VALUES = "CertificateValues"
    REVOCATION_REFS = "CompleteRevocationReferences"
    REVOCATION_VALUES = "RevocationValues"
    ATTRIBUTE_CERTIFICATE_REFS = "AttributeCertificateReferences"
    ATTRIBUTE_CERTIFICATE_VALUES = "AttributeCertificateValues"
    ATTRIBUTE_REVOCATION_REFS = "AttributeRevocationReferences"
    ATTRIBUTE_REVOCATION_VALUES = "AttributeRevocationValues"
    REFS_ONLY_TIME_STAMP = "RefsOnlyTimeStamp"
    SIG_AND_REFS_TIME_STAMP = "SigAndRefsTimeStamp"
    TIME_STAMP_VALIDATION_DATA = "TimeStampValidationData"
    ARCHIVE_TIME_STAMP = "ArchiveTimeStamp"
    RENEWED_DIGESTS = "RenewedDigests"


class Departure(NamedTuple):
    """A broken rule of a standard: what it is about, its section, and the fault in words."""

    name: str
    section: str
    problem: str
    standard: str = "STB 34.101.80"


@dataclass(frozen=True, slots=True, kw_only=True)
class Facts:
    signed: tuple[str, ...] = ()
    """One entry for each value: an Attr, or for any other attribute its own name."""
    unsigned: tuple[str, ...] = ()
    contents: int = 1
    """How many data objects it signs. Its own attributes and a countersigned signature do not count."""
    is_attached: bool = True
    """The content is in the same file."""
    is_whole: bool = True
    """No part of the content is left out."""
    mime_types: tuple[str, ...] = ()
    """The signed type of each data object that has one."""
    described: int = 0
    """XAdES: how many of the data objects have a DataObjectFormat."""
    is_in_key_info: bool = False
    """XAdES: the signer's certificate is there."""
    commitments: tuple[str, ...] = ()
    """Each a key of advanced.COMMITMENTS, or else its identifier."""
    baseline_departures: tuple[Departure, ...] = ()
    """How it departs from its format's chapter of the standard, in ways that leave it sound."""
    sdeir_departures: Mapping[str, str] | None = None
    """How it departs from its format's own form of Recommendation 37, by the profile that minds. None if
    the Recommendation defines no such form, as for XAdES."""

    def count(self, attribute: Attr) -> int:
        return self.signed.count(attribute) + self.unsigned.count(attribute)

    def has(self, attribute: Attr) -> bool:
        return self.count(attribute) > 0
