"""Why the attributes of a CAdES or XAdES signature, or a profile, do not hold. See docs/formats.md."""

from enum import StrEnum, auto


class AdvancedReason(StrEnum):
    MALFORMED_ATTRIBUTE = auto()
    DUPLICATE_ATTRIBUTE = auto()
    MISPLACED_ATTRIBUTE = auto()
    NOT_ADVANCED = auto()
    CONTENT_DIFFERS = auto()
    POLICY_DIGEST_MISMATCH = auto()
    POLICY_NOT_CHECKED = auto()
    REFERENCE_UNRESOLVED = auto()
    REFERENCE_MISMATCH = auto()
    VALUE_UNREFERENCED = auto()
    HASH_INDEX_MISMATCH = auto()
    TIMESTAMP_ORDER = auto()

    PROFILE_NOT_MET = auto()
    PROFILE_DISCOURAGED = auto()
    NOT_JUDGED_FROM_FILE = auto()
