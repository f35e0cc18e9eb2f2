"""What an explanation consists of."""

from dataclasses import dataclass, field

from gateway.reasons.conformance import Mistake
from gateway.report.plain import PRIVATE


@dataclass(frozen=True, slots=True)
class Cause:
    code: Mistake
    message: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Comparison:
    """One digest, stated and computed, in base64. `matches` is None where the two cannot be compared.

    All of `causes` together give what was stated. Each of `alternatives` would give the same octets.
    `octets` are those that the rules demand, and `signed_octets` those that the signer took instead.
    """

    name: str
    subject: str
    algorithm: str | None = None
    stated: str | None = None
    computed: str | None = None
    matches: bool | None = None
    causes: tuple[Cause, ...] = ()
    alternatives: tuple[Cause, ...] = ()
    note: str | None = None
    file: str | None = None
    signed_file: str | None = None
    octets: bytes | None = field(default=None, repr=False, metadata=PRIVATE)
    signed_octets: bytes | None = field(default=None, repr=False, metadata=PRIVATE)


@dataclass(frozen=True, slots=True)
class ExplainedSignature:
    """`number` is that of the signature in the verification report."""

    number: int
    location: str
    comparisons: tuple[Comparison, ...]


@dataclass(frozen=True, slots=True)
class Explanation:
    signatures: tuple[ExplainedSignature, ...] = ()
    notes: tuple[str, ...] = ()
