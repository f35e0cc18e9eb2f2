"""What CAdES, PAdES and XAdES share: levels, and what a signer may ask for."""

from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import TypeVar

from gateway.crypto.algorithms import Scheme
from gateway.errors import UsageError
from gateway.keys.signer import Signer
from gateway.locale import say
from gateway.pki.objects.certificate import Certificate
from gateway.pki.trust import Trust
from gateway.signatures.cms.stamping import TimeStamper

_Choice = TypeVar("_Choice", bound=StrEnum)

COMMITMENTS = ("origin", "receipt", "delivery", "sender", "approval", "creation")
"""In the order of their OIDs (STB 34.101.80, 9.2.5)."""
COMMITMENT_OIDS = {name: f"1.2.840.113549.1.9.16.6.{arc}" for arc, name in enumerate(COMMITMENTS, 1)}
COMMITMENT_NAMES = {oid: name for name, oid in COMMITMENT_OIDS.items()}

Position = tuple[int, ...]
"""A signature's index in its file, then a countersignature's under it, and so on. Each counts from 0."""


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


class Profile(StrEnum):
    B_B = "B-B"
    B_T = "B-T"
    B_LT = "B-LT"
    B_LTA = "B-LTA"
    SDEIR_CORE = "sdeir-core"
    SDEIR_LEVEL_1 = "sdeir-level1"

    @property
    def level(self) -> Level | None:
        """That of a baseline profile; None for those of Recommendation 37."""
        return Level(self[2:]) if self.startswith("B-") else None


@dataclass(frozen=True, slots=True, kw_only=True)
class SignaturePolicy:
    identifier: str
    """An OID, or for XAdES any URI."""
    document: bytes = field(repr=False)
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
class VisibleStamp:
    """A mark on a page of a PDF, with the signer's name and the certificate's number and dates."""

    page: int | None = None
    """From 1. By default the last."""
    position: tuple[float, float] | None = None
    """Millimetres from the page's left and bottom edges. By default the lowest place without a stamp."""
    font: Path | None = None
    """A TrueType or OpenType file with Cyrillic letters. By default one of the system's."""


@dataclass(frozen=True, slots=True, kw_only=True)
class AdvancedOptions:
    """The choices that only CAdES, PAdES and XAdES have."""

    commitments: tuple[str, ...] = ()
    """origin, receipt, delivery, sender, approval, creation, or an OID."""
    roles: tuple[str, ...] = ()
    place: Place | None = None
    policy: SignaturePolicy | None = None
    mime_type: str | None = None
    name: str | None = None
    """What to call the content: CAdES content hints, or the URI of a detached XAdES reference."""
    content_timestamp: bool = False
    digest: str | None = None
    """A digest's name, such as sha384, where the key allows a choice."""
    pss: bool = False
    profile: str | None = None
    """Add what this profile demands, and refuse what it forbids."""
    visible_stamp: VisibleStamp | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Signing:
    """One signature to be made, with every choice checked already."""

    signer: Signer
    scheme: Scheme
    options: AdvancedOptions = AdvancedOptions()
    profile: Profile | None = None
    chain: tuple[Certificate, ...] = ()
    """The CA certificates to carry, from the issuer up."""
    is_dated: bool = True
    """The CMS states the signing time. In a PDF, the signature's dictionary does."""

    @property
    def is_sdeir(self) -> bool:
        return self.profile is not None and self.profile.level is None

    @property
    def referenced(self) -> tuple[Certificate, ...]:
        """The certificates whose digests are signed. Level 1 of Recommendation 37 demands them all."""
        return (self.signer.certificate, *(self.chain if self.profile is Profile.SDEIR_LEVEL_1 else ()))


@dataclass(frozen=True, slots=True, kw_only=True)
class Extension:
    """How far to take a signature, and with what.

    `trust` is set from LT on. `stamper` may be missing when extending: call `require_stamper` for it.
    """

    level: Level
    now: datetime
    stamper: TimeStamper | None = None
    trust: Trust | None = None

    @property
    def pool(self) -> tuple[Certificate, ...]:
        """Certificates that a signature may have left out."""
        return self.trust.certificates if self.trust else ()

    def require_stamper(self) -> TimeStamper:
        if self.stamper is None:
            raise UsageError(say("this needs a time stamp; name a time-stamp service with --tsa"))
        return self.stamper


def choose(kind: type[_Choice], name: str) -> _Choice:
    """The member that a caller named, in either letter case."""
    for member in kind:
        if member.lower() == str(name).lower():
            return member
    raise UsageError(
        say(
            "the {option} must be one of {choices}, not {given}",
            option=kind.__name__.lower(),
            choices=", ".join(kind),
            given=repr(name),
        )
    )
