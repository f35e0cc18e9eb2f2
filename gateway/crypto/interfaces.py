"""What every hash and key offers, whichever library is behind it.

A signature is always in the form that X.509 and CMS use: s then r for GOST, a DER pair for ECDSA.
"""

from typing import Protocol

from gateway.crypto.algorithms import KeyType, Scheme

Point = tuple[int, int]
"""Affine coordinates on a curve."""


class Hash(Protocol):
    def update(self, data: bytes, /) -> None: ...

    def digest(self) -> bytes:
        """The result. Call it once, last."""


class PublicKey(Protocol):
    """Two keys are equal when they are the same key, however each was encoded."""

    @property
    def key_type(self) -> KeyType: ...

    @property
    def spki(self) -> bytes:
        """SubjectPublicKeyInfo, in DER."""

    @property
    def scheme(self) -> Scheme:
        """What this key signs with, unless told otherwise."""

    @property
    def weakness(self) -> str | None:
        """Why this key may verify but no longer sign."""

    def verify(self, scheme: Scheme, digest: bytes, signature: bytes) -> None:
        """Raises BadSignatureError unless the signature holds. `digest` is as `hashes.key_input` gives it."""


class PrivateKey(Protocol):
    @property
    def public_key(self) -> PublicKey: ...

    def sign(self, scheme: Scheme, digest: bytes) -> bytes: ...
