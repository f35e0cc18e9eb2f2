"""GOST R 34.10 keys: their encodings (RFC 4491, RFC 9215), and the range checks that providers rely on."""

import secrets
from typing import Self

from gateway.crypto import ber, der
from gateway.crypto.algorithms import GOST_SCHEMES, KeyType, Scheme
from gateway.crypto.gost.curves import find_curve
from gateway.crypto.gost.provider import Provider
from gateway.crypto.gost.providers import default_provider
from gateway.crypto.interfaces import Point
from gateway.errors import BadSignatureError, InputError, UnsupportedError
from gateway.locale import say

KEY_TYPES_BY_OID = {
    **{scheme.key_type.value: scheme.key_type for scheme in GOST_SCHEMES},
    "1.2.643.2.2.98": KeyType.GOST_2001,
    "1.2.643.7.1.1.6.1": KeyType.GOST_256,
    "1.2.643.7.1.1.6.2": KeyType.GOST_512,
}
"""A private key that is also meant for key agreement goes by the OID of the agreement."""

_SCHEMES = {scheme.key_type: scheme for scheme in GOST_SCHEMES}
_USUAL_CURVES = {
    KeyType.GOST_2001: "1.2.643.2.2.35.1",
    KeyType.GOST_256: "1.2.643.2.2.35.1",
    KeyType.GOST_512: "1.2.643.7.1.2.1.2.1",
}
_HASH_94_PARAMETERS = "1.2.643.2.2.30.1"


def read_parameters(algorithm: ber.Node) -> tuple[KeyType, str]:
    """The key type and the curve's OID, from a GOST key's AlgorithmIdentifier under any tag."""
    oid, *parameters = algorithm.members(1, 2, algorithm.tag)
    if oid.oid not in KEY_TYPES_BY_OID:
        raise UnsupportedError(say("the key algorithm {oid} is not supported", oid=oid.oid))
    key_type = KEY_TYPES_BY_OID[oid.oid]
    old = key_type is KeyType.GOST_2001  # RFC 4491, 2.3.2 leaves such a key two more choices
    if not parameters or parameters[0].tag == ber.NULL:
        if old:
            raise UnsupportedError(say("a GOST key that inherits its curve is not supported"))
        raise InputError(say("the GOST key names no curve"))
    curve, *others = parameters[0].members(1, 3)
    if old and others and others[0].oid != _HASH_94_PARAMETERS:
        raise UnsupportedError(
            say("GOST R 34.11-94 with the parameter set {oid} is not supported", oid=others[0].oid)
        )
    return key_type, curve.oid


class GostPublicKey:
    def __init__(
        self, key_type: KeyType, curve_oid: str, point: Point, provider: Provider | None = None
    ) -> None:
        provider = provider or default_provider()
        self.key_type, self.curve_oid, self.point = key_type, curve_oid, point
        self.curve, self.scheme = find_curve(curve_oid), _SCHEMES[key_type]
        if self.curve.size != self.scheme.digest.size:
            raise InputError(
                say(
                    "the curve {name} does not belong to {title}",
                    name=self.curve.name,
                    title=self.scheme.title,
                )
            )
        self._order = provider.order(self.curve)
        self._verify = provider.verifier(self.curve, point)

    @classmethod
    def read(cls, algorithm: ber.Node, key: ber.Node) -> Self:
        key_type, curve_oid = read_parameters(algorithm)
        octets, size = ber.parse(key.bits).octets, find_curve(curve_oid).size
        if len(octets) != 2 * size:
            raise InputError(
                say("the GOST public key has {count} octets, not {value}", count=len(octets), value=2 * size)
            )
        point = int.from_bytes(octets[:size], "little"), int.from_bytes(octets[size:], "little")
        return cls(key_type, curve_oid, point)

    @property
    def weakness(self) -> str | None:
        """RFC 9215, 4.2 bars the standards' example curves from real use."""
        return (
            say("the GOST curve {name} is meant for tests", name=self.curve.name)
            if self.curve.for_tests
            else None
        )

    @property
    def algorithm(self) -> bytes:
        """The AlgorithmIdentifier. Only the CryptoPro curves name a digest (RFC 9215, 4.2)."""
        parameters = [der.oid(self.curve_oid)]
        if self.key_type is KeyType.GOST_2001:
            parameters.append(der.oid(_HASH_94_PARAMETERS))
        elif self.curve_oid.startswith("1.2.643.2.2."):
            parameters.append(der.oid(self.scheme.digest.oid))
        return der.sequence(der.oid(self.key_type), der.sequence(*parameters))

    @property
    def spki(self) -> bytes:
        octets = b"".join(each.to_bytes(self.curve.size, "little") for each in self.point)
        return der.sequence(self.algorithm, der.bits(der.octets(octets)))

    def verify(self, scheme: Scheme, digest: bytes, signature: bytes) -> None:
        size = self.curve.size
        if scheme is not self.scheme or len(digest) != size:
            raise BadSignatureError(
                say(
                    "the key is one for {title}, not for {wanted}",
                    title=self.scheme.title,
                    wanted=scheme.title,
                )
            )
        if len(signature) != 2 * size:
            raise BadSignatureError(
                say(
                    "the signature value has {count} octets, not {value}",
                    count=len(signature),
                    value=2 * size,
                )
            )
        s, r = int.from_bytes(signature[:size]), int.from_bytes(signature[size:])
        # RFC 7091, 6.2, step 1. The engine's own check lets r = q and s = q through.
        if not (0 < r < self._order and 0 < s < self._order):
            raise BadSignatureError(say("r or s of the signature value is out of range"))
        self._verify(digest, r, s)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, GostPublicKey) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> tuple[object, ...]:
        return self.key_type, self.curve, self.point


class GostPrivateKey:
    def __init__(
        self, key_type: KeyType, curve_oid: str, secret: int, provider: Provider | None = None
    ) -> None:
        provider, curve = provider or default_provider(), find_curve(curve_oid)
        if not 0 < secret < provider.order(curve):
            raise InputError(say("the GOST private key is out of range"))
        self.public_key = GostPublicKey(key_type, curve_oid, provider.public_point(curve, secret), provider)
        self._secret = secret
        self._sign = provider.signer(curve, secret)

    @classmethod
    def generate(cls, key_type: KeyType = KeyType.GOST_256, curve_oid: str | None = None) -> Self:
        curve_oid = curve_oid or _USUAL_CURVES[key_type]
        order = default_provider().order(find_curve(curve_oid))
        return cls(key_type, curve_oid, 1 + secrets.randbelow(order - 1))

    def sign(self, scheme: Scheme, digest: bytes) -> bytes:
        size = self.public_key.curve.size
        if scheme is not self.public_key.scheme or len(digest) != size:
            raise UnsupportedError(say("the key is not one for {title}", title=scheme.title))
        r, s = self._sign(digest)
        return s.to_bytes(size) + r.to_bytes(size)

    def to_pkcs8(self) -> bytes:
        """Unencrypted, in the layout that OpenSSL's GOST engine writes."""
        secret = self._secret.to_bytes(self.public_key.curve.size, "little")
        return der.sequence(der.integer(0), self.public_key.algorithm, der.octets(secret))
