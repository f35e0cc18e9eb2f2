"""Verifying EdDSA (RFC 8032): the plain forms by the cryptography package, ph and ctx by libgcrypt."""

from dataclasses import dataclass
from typing import Self

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed448 import Ed448PublicKey
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from gateway.crypto import ber, der, gcrypt
from gateway.crypto.algorithms import KeyType, Scheme, find_scheme
from gateway.errors import BadSignatureError, InputError, UnsupportedError
from gateway.locale import say

# RFC 8032, 5.1. Without a context, libgcrypt would take Ed25519ctx for plain Ed25519.
_CONTEXT_BYTES = {"Ed25519": range(1), "Ed25519ctx": range(1, 256)}


@dataclass(frozen=True, slots=True)
class _Curve:
    size: int
    p: int
    order: int
    small: tuple[int, ...]
    """Up to its sign, the y of every point of small order."""


_CURVES = {
    KeyType.ED25519: _Curve(
        32,
        2**255 - 19,
        2**252 + 27742317777372353535851937790883648493,
        (0, 1, 0x05FC536D880238B13933C6D305ACDFD5F098EFF289F4C345B027B2C28F95E826),
    ),
    KeyType.ED448: _Curve(
        57,
        2**448 - 2**224 - 1,
        2**446 - 13818066809895115352007386748515426880336692474882178609894547503885,
        (0, 1),
    ),
}


@dataclass(frozen=True, slots=True)
class EdDsaPublicKey:
    key_type: KeyType
    octets: bytes

    weakness = None

    def __post_init__(self) -> None:
        """Neither library refuses a key of small order, under which one signature holds for any message."""
        curve = _CURVES[self.key_type]
        y = int.from_bytes(self.octets, "little") % (1 << 8 * curve.size - 1)
        if len(self.octets) != curve.size or y >= curve.p or min(y, curve.p - y) in curve.small:
            raise InputError(
                say("the {title} public key is malformed or degenerate", title=self.scheme.title)
            )

    @classmethod
    def read(cls, algorithm: ber.Node, key: ber.Node) -> Self:
        return cls(KeyType(algorithm.members(1, 2)[0].oid), key.bits)

    @property
    def spki(self) -> bytes:
        return der.sequence(der.sequence(der.oid(self.key_type)), der.bits(self.octets))

    @property
    def scheme(self) -> Scheme:
        return find_scheme(self.key_type)

    def verify(self, scheme: Scheme, digest: bytes, signature: bytes) -> None:
        if scheme.key_type is not self.key_type:
            raise BadSignatureError(say("the key is not one for {title}", title=scheme.title))
        curve = _CURVES[self.key_type]
        r, s = signature[: curve.size], signature[curve.size :]
        if len(s) != curve.size or int.from_bytes(s, "little") >= curve.order:
            raise BadSignatureError(say("the signature value is out of range"))
        if scheme != self.scheme:
            self._verify_variant(scheme, digest, r, s)
            return
        kind = Ed25519PublicKey if self.key_type is KeyType.ED25519 else Ed448PublicKey
        try:
            kind.from_public_bytes(self.octets).verify(signature, digest)
        except InvalidSignature as error:
            raise BadSignatureError(say("the signature value does not match")) from error

    def _verify_variant(self, scheme: Scheme, message: bytes, r: bytes, s: bytes) -> None:
        is_prehashed = scheme.title.endswith("ph")
        if len(scheme.context) not in _CONTEXT_BYTES.get(scheme.title, range(256)):
            raise BadSignatureError(
                say("the context string is not one that {title} allows", title=scheme.title)
            )
        try:
            library = gcrypt.library()
        except OSError as error:
            raise UnsupportedError(
                say("{title} needs libgcrypt, which is not installed", title=scheme.title)
            ) from error
        if not library.gcry_check_version(b"1.9.0"):
            raise UnsupportedError(say("{title} needs libgcrypt 1.9 or later", title=scheme.title))
        flags = "eddsa prehash" if is_prehashed else "eddsa"
        label = f"(label #{scheme.context.hex()}#)" if scheme.context else ""
        if library.gcry_pk_verify(
            gcrypt.expression(f"(sig-val (eddsa (r #{r.hex()}#) (s #{s.hex()}#)))"),
            gcrypt.expression(
                f"(data (flags {flags}) (hash-algo {scheme.digest.name}) {label} (value #{message.hex()}#))"
            ),
            gcrypt.expression(
                f"(public-key (ecc (curve {self.scheme.title}) (flags eddsa) (q #{self.octets.hex()}#)))"
            ),
        ):
            raise BadSignatureError(say("the signature value does not match"))
