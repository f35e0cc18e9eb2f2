"""The question that a signature format puts to the trust decision, and its answer."""

from dataclasses import dataclass
from datetime import datetime
from enum import Enum, auto

from gateway.pki.objects.certificate import Certificate
from gateway.pki.objects.evidence import NO_EVIDENCE, Evidence
from gateway.report import Check


class Purpose(Enum):
    SIGNING = auto()
    TIMESTAMPING = auto()
    ANY = auto()


@dataclass(frozen=True, slots=True, kw_only=True)
class PolicyInputs:
    """The policy inputs of RFC 5280, 6.1.1. No `policies` means any policy."""

    policies: frozenset[str] = frozenset()
    explicit_policy: bool = False
    inhibit_policy_mapping: bool = False
    inhibit_any_policy: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class Question:
    certificate: Certificate
    at: datetime
    """When the key was used."""
    proven: bool
    """False if `at` is only the signer's claim, which may be backdated."""
    now: datetime
    """The time of verification."""
    purpose: Purpose = Purpose.SIGNING
    evidence: Evidence = NO_EVIDENCE
    policies: frozenset[str] = frozenset()
    """If not empty, the path must be valid for one of these certificate policies."""
    extended_key_usages: frozenset[str] = frozenset()
    """The certificate must have all of these."""
    policy_inputs: PolicyInputs | None = None
    """For finer control than `policies` gives. Both must be met."""


@dataclass(frozen=True, slots=True)
class TrustResult:
    checks: tuple[Check, ...]
    chain: tuple[Certificate, ...] = ()
    """From the certificate up to its anchor; empty if none was reached."""
    evidence: Evidence = NO_EVIDENCE
    """All that the decision rested on: what a long-term signature has to keep."""
    cleared_at: datetime | None = None
    """When the data was issued that shows the certificate itself not to be revoked."""
