"""Why a document fails validation. docs/schemas.md explains each code."""

from enum import StrEnum


class SchemaReason(StrEnum):
    UNKNOWN_TYPE = "unknown_type"
    NO_DOCUMENT = "no_document"
    UNREADABLE_BODY = "unreadable_body"
    MISSING = "missing"
    UNEXPECTED = "unexpected"
    OUT_OF_ORDER = "out_of_order"
    TOO_MANY = "too_many"
    BAD_VALUE = "bad_value"
    SCHEMA_RULE = "schema_rule"
    MORE_PROBLEMS = "more_problems"
