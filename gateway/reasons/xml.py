"""Why an XMLDSig or XAdES signature does not hold. See docs/xades.md."""

from enum import StrEnum, auto


class XmlReason(StrEnum):
    MALFORMED_SIGNATURE = auto()
    DUPLICATE_ID = auto()
    TARGET_NOT_FOUND = auto()
    TRANSFORM_FAILED = auto()
    UNSUPPORTED_TRANSFORM = auto()
    UNSUPPORTED_REFERENCE = auto()
    UNSUPPORTED_KEY_INFO = auto()
    NO_DATA_OBJECT = auto()
    CONTENT_UNUSED = auto()
    LOOK_ALIKE = auto()
    MANIFEST_NOT_SIGNED = auto()
    PROPERTIES_NOT_SIGNED = auto()
    RENEWED_DIGEST_MISMATCH = auto()
