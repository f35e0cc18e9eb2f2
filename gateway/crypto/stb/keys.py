"""bign keys and signatures (STB 34.101.45, 7.1 and annex Д). Every number is little-endian."""

import secrets
from dataclasses import dataclass
from typing import Self

from gateway.crypto import ber, der
from gateway.crypto.algorithms import KeyType, Scheme
from gateway.crypto.interfaces import Point
from gateway.crypto.stb.curves import CURVES, Curve, find_curve, number, read_curve
from gateway.crypto.stb.group import Group
from gateway.crypto.stb.hashes import belt_hash
from gateway.errors import BadSignatureError, InputError, UnsupportedError
from gateway.locale import say


@dataclass(frozen=True, slots=True)
class BignPublicKey:
    curve: Curve
    point: Point

    key_type = KeyType.BIGN
    weakness = None

    def __post_init__(self) -> None:
        if not Group(self.curve).contains(self.point):
            raise InputError(say("the public key is not a point of the curve {name}", name=self.curve.name))

    @classmethod
    def from_octets(cls, curve: Curve | str | None, octets: bytes) -> Self:
        """From x and y, as in BignKeyValue. The curve may be a URI or an OID; without one the size tells."""
        if isinstance(curve, str):
            curve = find_curve(curve)
        curve = curve or next((each for each in CURVES if len(octets) == 2 * each.size), CURVES[0])
        if len(octets) != 2 * curve.size:
            raise InputError(
                say(
                    "the bign public key has {count} octets, not {value}",
                    count=len(octets),
                    value=2 * curve.size,
                )
            )
        return cls(curve, (number(octets[: curve.size]), number(octets[curve.size :])))

    @classmethod
    def read(cls, algorithm: ber.Node, key: ber.Node) -> Self:
        return cls.from_octets(read_curve(algorithm.members(2, 2)[1]), key.bits)

    @property
    def scheme(self) -> Scheme:
        return self.curve.scheme

    @property
    def octets(self) -> bytes:
        return b"".join(each.to_bytes(self.curve.size, "little") for each in self.point)

    @property
    def algorithm(self) -> bytes:
        return der.sequence(der.oid(KeyType.BIGN), der.oid(self.curve.oid))

    @property
    def spki(self) -> bytes:
        return der.sequence(self.algorithm, der.bits(self.octets))

    def verify(self, scheme: Scheme, digest: bytes, signature: bytes) -> None:
        curve, half = self.curve, self.curve.size // 2
        if not _fits(curve, scheme, digest):
            raise BadSignatureError(
                say(
                    "the key is one for bign at level {level}, not for {title}",
                    level=curve.level,
                    title=scheme.title,
                )
            )
        if len(signature) != 3 * half:
            raise BadSignatureError(
                say(
                    "the signature value has {count} octets, not {value}",
                    count=len(signature),
                    value=3 * half,
                )
            )
        s0, s1 = signature[:half], number(signature[half:])
        if s1 >= curve.q:
            raise BadSignatureError(say("S1 of the signature value is out of range"))
        r = Group(curve).combination(
            (s1 + number(digest)) % curve.q, number(s0) + (1 << curve.level), self.point
        )
        if r is None or _challenge(curve, scheme, r, digest) != s0:
            raise BadSignatureError(say("the signature value does not match"))


class BignPrivateKey:
    def __init__(self, curve: Curve, secret: int) -> None:
        if not 0 < secret < curve.q:
            raise InputError(say("the bign private key is out of range"))
        self.public_key = BignPublicKey(curve, Group(curve).secret_multiple(secret))
        self._secret = secret

    @classmethod
    def generate(cls, level: int = 128) -> Self:
        curve = find_curve(level)
        return cls(curve, _random_scalar(curve))

    @classmethod
    def read(cls, algorithm: ber.Node, octets: bytes) -> Self:
        """From the privateKeyAlgorithm and the privateKey of a PKCS#8 PrivateKeyInfo."""
        curve = read_curve(algorithm.members(2, 2)[1])
        if len(octets) != curve.size:
            raise InputError(
                say("the bign private key has {count} octets, not {size}", count=len(octets), size=curve.size)
            )
        return cls(curve, number(octets))

    def sign(self, scheme: Scheme, digest: bytes) -> bytes:
        curve = self.public_key.curve
        if not _fits(curve, scheme, digest):
            raise UnsupportedError(say("the key is not one for {title}", title=scheme.title))
        k = _random_scalar(curve)
        s0 = _challenge(curve, scheme, Group(curve).secret_multiple(k), digest)
        s1 = (k - number(digest) - (number(s0) + (1 << curve.level)) * self._secret) % curve.q
        return s0 + s1.to_bytes(curve.size, "little")

    def to_pkcs8(self) -> bytes:
        """Unencrypted, in the layout that bee2 and bee2evp write."""
        secret = self._secret.to_bytes(self.public_key.curve.size, "little")
        return der.sequence(der.integer(0), self.public_key.algorithm, der.octets(secret))


def _random_scalar(curve: Curve) -> int:
    return 1 + secrets.randbelow(curve.q - 1)


def _fits(curve: Curve, scheme: Scheme, digest: bytes) -> bool:
    return scheme.key_type is KeyType.BIGN and scheme.digest.size == len(digest) == curve.size


def _challenge(curve: Curve, scheme: Scheme, r: Point, digest: bytes) -> bytes:
    """S0. It is made with belt-hash, whichever hash the message had."""
    x = r[0].to_bytes(curve.size, "little")
    return belt_hash(der.oid(scheme.digest.oid) + x + digest)[: curve.size // 2]
