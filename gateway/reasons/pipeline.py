"""Why a message was not delivered. docs/operations.md explains each code."""

from enum import StrEnum, auto


class PipelineReason(StrEnum):
    UNREADABLE = auto()
    INVALID_DOCUMENT = auto()
    BROKEN_RULE = auto()
    INVALID_ENVELOPE = auto()
    INVALID_SIGNATURE = auto()
    CONTENT_MISSING = auto()
    PARTIAL_SIGNATURE = auto()
    UNEXPECTED_SIGNER = auto()
    SIGNER_NOT_ALLOWED = auto()
    DOCUMENT_ID_CONFLICT = auto()
    DESTINATION_REFUSED = auto()
    CANCELLED = auto()
    MISSING_HEADER = auto()
    PROCEDURE_NOT_OPENED = auto()

    NO_ROUTE = auto()
    CANNOT_SIGN = auto()
    NO_POWER_OF_ATTORNEY = auto()
    BROKEN_SCHEMA = auto()
    OUTSIDE_TIME_WINDOW = auto()
    ANSWER_MISMATCH = auto()
    JOURNAL_DAMAGED = auto()
    RESTORED = auto()
    INTERNAL_ERROR = auto()
    PERMIT_OVERDUE = auto()

    INDETERMINATE_SIGNATURE = auto()
    SERVICE_UNAVAILABLE = auto()
    DESTINATION_UNAVAILABLE = auto()
    DELIVERY_UNKNOWN = auto()
    AWAITING_PERMIT = auto()
    AWAITING_TURN = auto()
    AWAITING_SIGNATURE = auto()
