"""RSA, ECDSA and (for verifying only) DSA, from the cryptography package."""

import warnings
from dataclasses import dataclass, field
from typing import Self

from cryptography import exceptions
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import dsa, ec, padding, rsa
from cryptography.hazmat.primitives.asymmetric.utils import Prehashed

from gateway.crypto import ber, der
from gateway.crypto.algorithms import (
    RSA_PSS_OID,
    SHA256,
    SHA384,
    SHA512,
    Digest,
    KeyType,
    Scheme,
    pss_scheme,
    scheme_for,
)
from gateway.crypto.identifiers import read_scheme
from gateway.errors import BadSignatureError, InputError, UnsupportedError

# Old certificates and signatures use DSA, and the report already warns of it.
warnings.filterwarnings("ignore", "DSA is deprecated", module=__name__)

_Public = rsa.RSAPublicKey | ec.EllipticCurvePublicKey | dsa.DSAPublicKey
_Private = rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey
_HASHES: dict[str, hashes.HashAlgorithm] = {
    each.name: each
    for each in (hashes.SHA1(), hashes.SHA224(), hashes.SHA256(), hashes.SHA384(), hashes.SHA512())
}


@dataclass(frozen=True)
class WesternPublicKey:
    native: _Public = field(hash=False)
    pss_only: Scheme | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if self.native.key_size < (160 if self.key_type is KeyType.EC else 1024):
            raise UnsupportedError(f"a key of {self.native.key_size} bits is too short to prove anything")

    @classmethod
    def read(cls, algorithm: ber.Node, key: ber.Node) -> Self:
        identifier, pss_only = algorithm.raw, None
        if algorithm.children[0].oid == RSA_PSS_OID:
            pss_only = read_scheme(algorithm) if len(algorithm.children) > 1 else pss_scheme(SHA256)
            identifier = der.sequence(der.oid(KeyType.RSA), der.NULL)
        try:
            native = serialization.load_der_public_key(der.sequence(identifier, key.raw))
        except exceptions.UnsupportedAlgorithm as error:
            raise UnsupportedError(f"the public key is not supported: {error}") from error
        except ValueError as error:
            raise InputError("the public key is malformed, or is not a point of its curve") from error
        if not isinstance(native, _Public):
            raise UnsupportedError("the public key is neither RSA, ECDSA nor DSA")
        return cls(native, pss_only)

    @property
    def key_type(self) -> KeyType:
        if isinstance(self.native, rsa.RSAPublicKey):
            return KeyType.RSA
        return KeyType.EC if isinstance(self.native, ec.EllipticCurvePublicKey) else KeyType.DSA

    @property
    def spki(self) -> bytes:
        return self.native.public_bytes(
            serialization.Encoding.DER, serialization.PublicFormat.SubjectPublicKeyInfo
        )

    @property
    def scheme(self) -> Scheme:
        bits = self.native.key_size if self.key_type is KeyType.EC else 256
        digest = SHA256 if bits <= 256 else SHA384 if bits <= 384 else SHA512
        return self.pss_only or scheme_for(self.key_type, digest)

    @property
    def weakness(self) -> str | None:
        bits = self.native.key_size
        short = bits < (224 if self.key_type is KeyType.EC else 2048)
        return f"{self.key_type.name} keys of {bits} bits are too short today" if short else None

    def verify(self, scheme: Scheme, digest: bytes, signature: bytes) -> None:
        if scheme.key_type is not self.key_type or (self.pss_only and not scheme.pss):
            raise BadSignatureError(f"the key is not one for {scheme.title}")
        prehashed = Prehashed(_hash(scheme.digest))
        try:
            if isinstance(self.native, rsa.RSAPublicKey):
                self.native.verify(signature, digest, _padding(scheme), prehashed)
            elif isinstance(self.native, ec.EllipticCurvePublicKey):
                self.native.verify(signature, digest, ec.ECDSA(prehashed))
            else:
                self.native.verify(signature, digest, prehashed)
        except (exceptions.InvalidSignature, ValueError) as error:
            raise BadSignatureError("the signature value does not match") from error


@dataclass(frozen=True)
class WesternPrivateKey:
    native: _Private = field(repr=False)

    @property
    def public_key(self) -> WesternPublicKey:
        return WesternPublicKey(self.native.public_key())

    def sign(self, scheme: Scheme, digest: bytes) -> bytes:
        prehashed = Prehashed(_hash(scheme.digest))
        if isinstance(self.native, rsa.RSAPrivateKey):
            if scheme.key_type is KeyType.RSA:
                return self.native.sign(digest, _padding(scheme), prehashed)
        elif scheme.key_type is KeyType.EC:
            return self.native.sign(digest, ec.ECDSA(prehashed))
        raise UnsupportedError(f"the key is not one for {scheme.title}")

    def to_pkcs8(self) -> bytes:
        return self.native.private_bytes(
            serialization.Encoding.DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )


def _hash(digest: Digest) -> hashes.HashAlgorithm:
    if digest.name not in _HASHES:
        raise UnsupportedError(f"{digest.title} cannot be used with RSA or ECDSA")
    return _HASHES[digest.name]


def _padding(scheme: Scheme) -> padding.AsymmetricPadding:
    if scheme.pss:
        return padding.PSS(padding.MGF1(_hash(scheme.pss.mask_digest)), scheme.pss.salt_length)
    return padding.PKCS1v15()
