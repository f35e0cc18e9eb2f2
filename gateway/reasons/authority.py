"""Why a power of attorney is not confirmed. docs/power-of-attorney.md explains each code."""

from enum import StrEnum


class AuthorityReason(StrEnum):
    POWER_OF_ATTORNEY_REQUIRED = "power_of_attorney_required"
    POWER_INCOMPLETE = "power_incomplete"
    POWER_MALFORMED = "power_malformed"
    INN_CHECK_DIGITS = "inn_check_digits"
    SIGNER_UNIDENTIFIED = "signer_unidentified"
    NO_AUTHORITY = "no_authority"
    AUTHORITY_UNAVAILABLE = "authority_unavailable"
    POWER_UNKNOWN = "power_unknown"
    POWER_REVOKED = "power_revoked"
    POWER_REVOKED_LATER = "power_revoked_later"
    POWER_EXPIRED = "power_expired"
    POWER_NOT_YET_IN_FORCE = "power_not_yet_in_force"
    OTHER_PRINCIPAL = "other_principal"
    OTHER_REPRESENTATIVE = "other_representative"
    POWER_NOT_GRANTED = "power_not_granted"
    NOT_SIGNED_BY_GRANTOR = "not_signed_by_grantor"
    GRANTOR_UNCONFIRMED = "grantor_unconfirmed"
    POWER_NOT_COVERED = "power_not_covered"
    DELEGATION_NOT_ALLOWED = "delegation_not_allowed"
    POWER_UNDECIDED = "power_undecided"
    REGISTER_NOT_ASKED = "register_not_asked"
