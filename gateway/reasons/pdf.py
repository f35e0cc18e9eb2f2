"""Why a signature does not vouch for a PDF as it now stands. See docs/pdf.md."""

from enum import StrEnum, auto


class PdfReason(StrEnum):
    PDF_BAD_BYTE_RANGE = auto()
    PDF_PAGES_CHANGED = auto()
    PDF_CHANGE_FORBIDDEN = auto()
    PDF_FORM_CHANGED = auto()
    PDF_STAMP_ADDED = auto()
    PDF_CHANGE_UNEXPLAINED = auto()
    PDF_AMBIGUOUS = auto()
