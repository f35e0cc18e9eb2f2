"""What `eais check` finds, beside the codes of trust and of powers. docs/upkeep.md explains each."""

from enum import StrEnum, auto


class Finding(StrEnum):
    UNUSABLE = auto()
    UNREACHABLE = auto()

    CERTIFICATE_ENDING = auto()
    KEY_PERIOD_ENDING = auto()
    POWER_ENDING = auto()
    STALE_CRL = auto()
    UNREADABLE_SCHEMA = auto()
    ANY_SIGNER = auto()
    RELOAD_FAILED = auto()
    RESTART_NEEDED = auto()
