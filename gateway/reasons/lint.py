"""How a certificate or a CRL breaks STB 34.101.19. docs/belarus.md explains each code."""

from enum import StrEnum


class LintReason(StrEnum):
    WRONG_VERSION = "wrong_version"
    ALGORITHMS_DIFFER = "algorithms_differ"
    NUMBER_OUT_OF_RANGE = "number_out_of_range"
    TIME_TYPE = "time_type"
    TIME_FORMAT = "time_format"
    LEGACY_STRING = "legacy_string"
    REQUIRED = "required"
    FORBIDDEN = "forbidden"
    EMPTY = "empty"
    REPEATED = "repeated"
    MALFORMED = "malformed"
    CRITICALITY = "criticality"
    INCONSISTENT = "inconsistent"
    NAME_SYNTAX = "name_syntax"
    NOT_ASCII = "not_ascii"
