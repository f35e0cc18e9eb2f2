"""What CAdES and XAdES share: levels, and what a signer may ask for."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from gateway.pki.trust import Trust
from gateway.signatures.cms.stamping import TimeStamper


class Packaging(StrEnum):
    ENVELOPING = "enveloping"
    ENVELOPED = "enveloped"
    DETACHED = "detached"


class Level(StrEnum):
    B = "B"
    T = "T"
    LT = "LT"
    LTA = "LTA"

    def reaches(self, other: "Level") -> bool:
        order = list(Level)
        return order.index(self) >= order.index(other)


@dataclass(frozen=True, slots=True, kw_only=True)
class SignaturePolicy:
    identifier: str
    """An OID, or for XAdES any URI."""
    document: bytes
    """The policy itself, whose digest is signed."""
    uri: str | None = None
    store: bool = False
    """Also keep the document in the signature."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Place:
    country: str | None = None
    locality: str | None = None
    address: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class AdvancedOptions:
    """The choices that only CAdES and XAdES have."""

    commitments: tuple[str, ...] = ()
    """origin, receipt, delivery, sender, approval, creation, or an OID."""
    roles: tuple[str, ...] = ()
    place: Place | None = None
    policy: SignaturePolicy | None = None
    mime_type: str | None = None
    name: str | None = None
    """What to call the content: the URI of a detached XAdES reference."""
    content_timestamp: bool = False
    digest: str | None = None
    """A digest's name, such as sha384, where the key allows a choice."""
    pss: bool = False
    profile: str | None = None
    """Add what this profile demands, and refuse what it forbids."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Extension:
    """How far to take a signature, and with what. `stamper` is set from T on, and `trust` from LT on."""

    level: Level
    now: datetime
    stamper: TimeStamper | None = None
    trust: Trust | None = None
