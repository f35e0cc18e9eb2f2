"""Why a signature, its structure or its time stamps do not hold."""

from enum import StrEnum, auto


class Reason(StrEnum):
    NO_SIGNATURE = auto()
    UNSIGNED_CONTENT = auto()
    UNSIGNED_CONTAINER = auto()
    MALFORMED_ENVELOPE = auto()
    SIGNATURE_MISPLACED = auto()
    DUPLICATE_SIGNATURE = auto()
    FOREIGN_SIGNATURE = auto()
    SCHEMA_VIOLATION = auto()
    WRONG_REFERENCE = auto()
    WRONG_TRANSFORM = auto()
    PART_NOT_FOUND = auto()
    PARTIAL_COVERAGE = auto()
    KEY_INFO_DIGEST_MISMATCH = auto()
    CONTENT_DIGEST_MISMATCH = auto()
    NOT_COMPUTABLE = auto()

    MALFORMED_CERTIFICATE = auto()
    MALFORMED_CMS = auto()
    SIGNER_CERTIFICATE_MISSING = auto()
    SIGNER_MISMATCH = auto()
    ALGORITHM_MISMATCH = auto()
    UNSUPPORTED_ALGORITHM = auto()
    UNSUPPORTED_ATTRIBUTE = auto()
    WEAK_ALGORITHM = auto()
    BAD_PUBLIC_KEY = auto()
    MESSAGE_DIGEST_MISMATCH = auto()
    BAD_SIGNATURE_VALUE = auto()

    SIGNING_TIME_MISSING = auto()
    TIME_IN_FUTURE = auto()
    CLAIM_AFTER_TIMESTAMP = auto()
    MALFORMED_TIMESTAMP = auto()
    IMPRINT_MISMATCH = auto()
    TIMESTAMP_INVALID = auto()
    TIMESTAMP_INDETERMINATE = auto()
    TIMESTAMP_SET_ASIDE = auto()
