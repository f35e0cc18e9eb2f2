"""Algorithms that still verify, with a warning, and never sign: SHA-1, DSA, STB 1176 and short keys."""

from collections.abc import Iterator

from gateway.crypto.algorithms import (
    BELT_HASH,
    GOST_94,
    SHA1,
    SHA256,
    SHA512,
    SHAKE256,
    STB_1176_1_STARTS,
    STREEBOG_256,
    Digest,
    KeyType,
    Scheme,
    find_digest,
    pss_scheme,
    scheme_for,
)
from gateway.crypto.interfaces import PublicKey
from gateway.errors import CredentialError, UsageError
from gateway.locale import joined, say

_DSA = say("DSA is withdrawn")
# SHAKE256 has not aged, but XML has no name for it.
_SUCCESSORS = {SHA1: SHA256, GOST_94: STREEBOG_256, SHAKE256: SHA512} | dict.fromkeys(
    STB_1176_1_STARTS, BELT_HASH
)


def weaknesses(key: PublicKey, scheme: Scheme) -> Iterator[str]:
    retired = _DSA if scheme.key_type is KeyType.DSA else None
    return filter(None, (scheme.digest.weakness, key.weakness, retired))


def require_strong(key: PublicKey, scheme: Scheme) -> None:
    """GOST R 34.10-2001 is let through, since the EAIS rules still name it."""
    if found := [each for each in weaknesses(key, scheme) if each != GOST_94.weakness]:
        raise CredentialError(
            say("{faults}, so that is for verifying only", faults=joined(say(" and "), found))
        )


def signing_scheme(key: PublicKey, digest: str | None = None, pss: bool = False) -> Scheme:
    """What this key signs with, given the signer's choices."""
    scheme = key.scheme
    if pss and key.key_type is not KeyType.RSA:
        raise UsageError(say("only an RSA key can sign with PSS"))
    chosen = find_digest(digest.lower()) if digest else scheme.digest
    if chosen is not scheme.digest or (pss and not scheme.pss):
        scheme = scheme_for(key.key_type, chosen)  # which also refuses a digest that is foreign to RSA
        scheme = pss_scheme(chosen) if pss or key.scheme.pss else scheme
    require_strong(key, scheme)
    return scheme


def lasting_digest(digest: Digest) -> Digest:
    """What a new time stamp uses: the signature's own digest, or its successor if that has aged."""
    return _SUCCESSORS.get(digest, digest)
