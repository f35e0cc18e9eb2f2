"""The mistakes that `eais verify --explain` can name. docs/conformance.md explains each code."""

from enum import StrEnum, auto


class Mistake(StrEnum):
    REINDENTED = auto()
    DECLARATIONS_REPEATED = auto()
    BLANK_LEAVES_STRIPPED = auto()
    TEXT_TRIMMED = auto()
    BLANK_TEXT_KEPT = auto()
    XSI_KEPT = auto()
    EMPTY_TAGS = auto()
    PLAIN_C14N = auto()
    NOT_TRANSFORMED = auto()
    PAYLOAD_WITHOUT_OBJECT = auto()
    WHOLE_DOCUMENT = auto()
    SIGNATURES_KEPT = auto()
    CRLF = auto()
    WINDOWS_1251 = auto()
    UTF_16 = auto()
    EXTRA_OCTETS = auto()
    HASHED_TWICE = auto()
    OTHER_HASH = auto()
    REVERSED_DIGEST = auto()
    HEX_FOR_BASE64 = auto()
    BASE64_TWICE = auto()
    BARE_SIGNATURE = auto()
    SIGNATURE_BYTE_ORDER = auto()
    ATTRIBUTES_TAG = auto()
    OTHER_CERTIFICATE = auto()
