"""The one report that every signature format gives."""

from gateway.report.checks import CHAIN, Check, Status, Verdict, verdict_of
from gateway.report.model import (
    CertificateSummary,
    Covered,
    Extent,
    PowerOfAttorney,
    Report,
    SignatureReport,
    TimeSource,
    TimestampReport,
)
from gateway.report.plain import to_plain

__all__ = [
    "CHAIN",
    "CertificateSummary",
    "Check",
    "Covered",
    "Extent",
    "PowerOfAttorney",
    "Report",
    "SignatureReport",
    "Status",
    "TimeSource",
    "TimestampReport",
    "Verdict",
    "to_plain",
    "verdict_of",
]
