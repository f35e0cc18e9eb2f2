"""What is amiss in the signed content itself. See docs/reports.md."""

from enum import StrEnum, auto


class ContentReason(StrEnum):
    EMPTY_CONTENT = auto()
    INNER_SIGNATURE_BROKEN = auto()
    INNER_SIGNATURE_UNCHECKED = auto()
    INNER_SIGNER_NOT_TRUSTED = auto()
