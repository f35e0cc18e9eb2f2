"""Powers of attorney: when one is needed, and asking an authority whether it holds."""

from gateway.authority.client import HttpAuthority
from gateway.authority.loading import load_authority
from gateway.authority.model import Answer, Authority, Identity, Outcome, Query
from gateway.authority.rules import is_valid_inn, needs_power_of_attorney, require_well_formed

__all__ = [
    "Answer",
    "Authority",
    "HttpAuthority",
    "Identity",
    "Outcome",
    "Query",
    "is_valid_inn",
    "load_authority",
    "needs_power_of_attorney",
    "require_well_formed",
]
