"""Why a certificate is not trusted. docs/trust.md explains each code."""

from enum import StrEnum


class TrustReason(StrEnum):
    CERTIFICATE_EXPIRED = "certificate_expired"
    CERTIFICATE_NOT_YET_VALID = "certificate_not_yet_valid"
    MALFORMED_CERTIFICATE = "malformed_certificate"
    WRONG_KEY_USAGE = "wrong_key_usage"
    MISSING_EXTENDED_KEY_USAGE = "missing_extended_key_usage"
    LOOSE_TIMESTAMPING_USAGE = "loose_timestamping_usage"
    OUTSIDE_KEY_USAGE_PERIOD = "outside_key_usage_period"
    VERSION_1_CERTIFICATE = "version_1_certificate"

    DAMAGED_FILE = "damaged_file"
    NO_TRUST_ANCHOR = "no_trust_anchor"
    NO_PATH = "no_path"
    TOO_COMPLEX = "too_complex"
    BAD_CERTIFICATE_SIGNATURE = "bad_certificate_signature"
    UNSUPPORTED_ALGORITHM = "unsupported_algorithm"
    WEAK_ALGORITHM = "weak_algorithm"
    CA_NOT_IN_FORCE = "ca_not_in_force"
    CONSTRAINT_VIOLATED = "constraint_violated"
    UNSUPPORTED_CONSTRAINT = "unsupported_constraint"
    POLICY_MISMATCH = "policy_mismatch"

    REVOKED = "revoked"
    CA_REVOKED = "ca_revoked"
    REVOKED_LATER = "revoked_later"
    REVOKED_AFTER_CLAIMED_TIME = "revoked_after_claimed_time"
    REVOCATION_UNKNOWN = "revocation_unknown"
    REVOCATION_STALE = "revocation_stale"
    REVOCATION_PREDATES_SIGNING = "revocation_predates_signing"
    EXPIRED_SINCE = "expired_since"
    REVOCATION_UNAVAILABLE = "revocation_unavailable"
    REVOCATION_DISABLED = "revocation_disabled"


UNANSWERED = (
    TrustReason.REVOCATION_UNKNOWN,
    TrustReason.REVOCATION_STALE,
    TrustReason.REVOCATION_UNAVAILABLE,
)
"""Nobody has said whether a certificate is revoked, and somebody may yet."""
