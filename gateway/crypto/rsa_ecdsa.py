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
from gateway.locale import say

# Old certificates and signatures use DSA, and the report already warns of it.
warnings.filterwarnings("ignore", "DSA is deprecated", module=__name__)

_Public = rsa.RSAPublicKey | ec.EllipticCurvePublicKey | dsa.DSAPublicKey
_Private = rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey
_MOST_DSA_BITS = 4096  # checking a key takes time that grows with the square of its size
_HASHES: dict[str, hashes.HashAlgorithm] = {
    each.name: each
    for each in (
        *(hashes.SHA1(), hashes.SHA224(), hashes.SHA256(), hashes.SHA384(), hashes.SHA512()),
        *(hashes.SHA3_224(), hashes.SHA3_256(), hashes.SHA3_384(), hashes.SHA3_512()),
    )
}


@dataclass(frozen=True)
class RsaEcdsaPublicKey:
    native: _Public = field(hash=False)
    pss_only: bool = field(default=False, compare=False)
    pss_parameters: Scheme | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if self.native.key_size < (160 if self.key_type is KeyType.EC else 1024):
            raise UnsupportedError(
                say("a key of {key_size} bits is too short to prove anything", key_size=self.native.key_size)
            )
        if isinstance(self.native, dsa.DSAPublicKey) and not _is_sound(self.native):
            raise InputError(say("the DSA public key is degenerate, or lies outside its group"))

    @classmethod
    def read(cls, algorithm: ber.Node, key: ber.Node) -> Self:
        pss_only = algorithm.children[0].oid == RSA_PSS_OID
        identifier = der.sequence(der.oid(KeyType.RSA), der.NULL) if pss_only else algorithm.raw
        try:
            native = serialization.load_der_public_key(der.sequence(identifier, key.raw))
        except exceptions.UnsupportedAlgorithm as error:
            raise UnsupportedError(say("the public key is not supported: {error}", error=error)) from error
        except ValueError as error:
            raise InputError(say("the public key is malformed, or is not a point of its curve")) from error
        if not isinstance(native, _Public):
            raise UnsupportedError(say("the public key is neither RSA, ECDSA nor DSA"))
        return cls(native, pss_only, _pss_parameters(algorithm))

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
        if self.pss_only:
            return self.pss_parameters or pss_scheme(SHA256)
        bits = self.native.key_size if self.key_type is KeyType.EC else 256
        digest = SHA256 if bits <= 256 else SHA384 if bits <= 384 else SHA512
        return scheme_for(self.key_type, digest)

    @property
    def weakness(self) -> str | None:
        bits = self.native.key_size
        short = bits < (224 if self.key_type is KeyType.EC else 2048)
        return (
            say("{name} keys of {bits} bits are too short today", name=self.key_type.name, bits=bits)
            if short
            else None
        )

    def verify(self, scheme: Scheme, digest: bytes, signature: bytes) -> None:
        if scheme.key_type is not self.key_type or (self.pss_only and not scheme.pss):
            raise BadSignatureError(say("the key is not one for {title}", title=scheme.title))
        if not _keeps_to(self.pss_parameters, scheme):
            raise BadSignatureError(
                say("the signature's RSA-PSS parameters are not those that the key allows")
            )
        prehashed = Prehashed(_hash(scheme.digest))
        try:
            if isinstance(self.native, rsa.RSAPublicKey):
                self.native.verify(signature, digest, _padding(scheme), prehashed)
            elif isinstance(self.native, ec.EllipticCurvePublicKey):
                self.native.verify(signature, digest, ec.ECDSA(prehashed))
            else:
                self.native.verify(signature, digest, prehashed)
        except (exceptions.InvalidSignature, ValueError) as error:
            raise BadSignatureError(say("the signature value does not match")) from error


@dataclass(frozen=True)
class RsaEcdsaPrivateKey:
    native: _Private = field(repr=False)
    pss_parameters: Scheme | None = None

    @classmethod
    def read(cls, node: ber.Node) -> Self:
        """From OneAsymmetricKey, PKCS#1 or SEC 1."""
        _, algorithm, key, *_ = node.members(3)
        data, pss_parameters = _definite(node), None
        if algorithm.tag == ber.SEQUENCE:  # RFC 5958, 2 allows BER and version 2; cryptography reads neither
            inner = _definite(ber.parse(key.octets))
            data = der.sequence(der.integer(0), _definite(algorithm), der.octets(inner))
            pss_parameters = _pss_parameters(algorithm)
        try:
            native = serialization.load_der_private_key(data, None)
        except exceptions.UnsupportedAlgorithm as error:
            raise UnsupportedError(say("the private key is not supported: {error}", error=error)) from error
        except (ValueError, TypeError, exceptions.InternalError) as error:
            raise InputError(say("the private key is malformed")) from error
        if not isinstance(native, _Private):
            raise UnsupportedError(
                say("this kind of key cannot sign here; GOST, bign, RSA and ECDSA keys can")
            )
        return cls(native, pss_parameters)

    @property
    def public_key(self) -> RsaEcdsaPublicKey:
        return RsaEcdsaPublicKey(self.native.public_key())

    def sign(self, scheme: Scheme, digest: bytes) -> bytes:
        prehashed, is_rsa = Prehashed(_hash(scheme.digest)), isinstance(self.native, rsa.RSAPrivateKey)
        if scheme.key_type is not (KeyType.RSA if is_rsa else KeyType.EC):
            raise UnsupportedError(say("the key is not one for {title}", title=scheme.title))
        if self.pss_parameters and not _keeps_to(self.pss_parameters, scheme):
            raise UnsupportedError(
                say("the key allows only its own parameters of {title}", title=self.pss_parameters.title)
            )
        if isinstance(self.native, ec.EllipticCurvePrivateKey):
            return self.native.sign(digest, ec.ECDSA(prehashed))
        try:
            return self.native.sign(digest, _padding(scheme), prehashed)
        except ValueError as error:
            raise UnsupportedError(
                say("the key is too short for {title} with this salt", title=scheme.title)
            ) from error

    def to_pkcs8(self) -> bytes:
        return self.native.private_bytes(
            serialization.Encoding.DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )


def _is_sound(key: dsa.DSAPublicKey) -> bool:
    """cryptography leaves DSA's numbers unchecked. With g = 1, one signature holds for every message."""
    if key.key_size > _MOST_DSA_BITS:
        raise UnsupportedError(say("a DSA key of {key_size} bits is not supported", key_size=key.key_size))
    public = key.public_numbers()
    p, q, g = public.parameter_numbers.p, public.parameter_numbers.q, public.parameter_numbers.g
    return 2**159 < q < 2**256 and all(1 < each < p - 1 and pow(each, q, p) == 1 for each in (g, public.y))


def _pss_parameters(algorithm: ber.Node) -> Scheme | None:
    oid, *parameters = algorithm.members(1, 2)
    return read_scheme(algorithm) if parameters and oid.oid == RSA_PSS_OID else None


def _keeps_to(allowed: Scheme | None, scheme: Scheme) -> bool:
    """RFC 4055, 3.3: only the salt may differ from the key's parameters, and only by being longer."""
    if not allowed or not allowed.pss:
        return True
    return (
        scheme.pss is not None
        and (scheme.digest, scheme.pss.mask_digest) == (allowed.digest, allowed.pss.mask_digest)
        and scheme.pss.salt_length >= allowed.pss.salt_length
    )


def _definite(node: ber.Node) -> bytes:
    """With the shortest lengths, and each OCTET STRING in one piece."""
    if node.tag == ber.OCTET_STRING | ber.CONSTRUCTED:
        return der.octets(node.octets)
    is_structure = node.tag & ber.CONSTRUCTED
    return der.value(node.tag, b"".join(map(_definite, node.children)) if is_structure else node.content)


def _hash(digest: Digest) -> hashes.HashAlgorithm:
    if digest.name not in _HASHES:
        raise UnsupportedError(say("{title} cannot be used with RSA or ECDSA", title=digest.title))
    return _HASHES[digest.name]


def _padding(scheme: Scheme) -> padding.AsymmetricPadding:
    if scheme.pss:
        return padding.PSS(padding.MGF1(_hash(scheme.pss.mask_digest)), scheme.pss.salt_length)
    return padding.PKCS1v15()
