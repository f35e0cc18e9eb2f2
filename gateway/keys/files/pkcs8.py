"""An unencrypted private key (RFC 5958), in each layout that GOST tools write."""

import contextlib
import math

from gateway.crypto import ber
from gateway.crypto.algorithms import RSA_PSS_OID, KeyType
from gateway.crypto.gost.curves import find_curve
from gateway.crypto.gost.keys import KEY_TYPES_BY_OID, GostPrivateKey, read_parameters
from gateway.crypto.gost.providers import default_provider
from gateway.crypto.interfaces import PrivateKey
from gateway.errors import InputError, UnsupportedError
from gateway.locale import say

_MOST_MASKS = 64


def read_private_key(node: ber.Node) -> list[PrivateKey]:
    """One key, except that GOST octets may fit two layouts; the certificate then tells which was meant."""
    _, algorithm, key, *_ = node.members(3)
    if algorithm.tag != ber.SEQUENCE:  # PKCS#1 or SEC 1, as in "BEGIN RSA PRIVATE KEY"
        return [_rsa_or_ecdsa(node)]
    oid = algorithm.members(1, 2)[0].oid
    if oid in KEY_TYPES_BY_OID:
        return [*_gost(*read_parameters(algorithm), key.octets)]
    if oid == KeyType.BIGN:
        from gateway.crypto.stb.keys import BignPrivateKey

        return [BignPrivateKey.read(algorithm, key.octets)]
    if oid in (KeyType.RSA, RSA_PSS_OID, KeyType.EC):
        return [_rsa_or_ecdsa(node)]
    raise UnsupportedError(
        say("keys of the algorithm {oid} cannot sign here; GOST, bign, RSA and ECDSA keys can", oid=oid)
    )


def _gost(key_type: KeyType, curve_oid: str, octets: bytes) -> list[GostPrivateKey]:
    secrets = []
    with contextlib.suppress(InputError):
        secrets.append(_unmask(octets, curve_oid))
    with contextlib.suppress(InputError):
        secrets.append(_nested(ber.parse(octets), curve_oid))
    order = default_provider().order(find_curve(curve_oid))
    if not (keys := [GostPrivateKey(key_type, curve_oid, each) for each in secrets if 0 < each < order]):
        raise InputError(say("the GOST private key is out of range, or in no known layout"))
    return keys


def _nested(node: ber.Node, curve_oid: str) -> int:
    if node.tag == ber.INTEGER:
        return int.from_bytes(node.content)
    if node.tag == ber.SEQUENCE:  # the masked key, then the public key (R 50.1.112, section 4)
        node = node.members(1, 2)[0]
    return _unmask(node.octets, curve_oid)


def _unmask(octets: bytes, curve_oid: str) -> int:
    """A little-endian number, multiplied by any masks that follow it (RFC 9548, 5.1)."""
    curve = find_curve(curve_oid)
    if len(octets) % curve.size or not 0 < len(octets) <= (1 + _MOST_MASKS) * curve.size:
        raise InputError(say("the GOST private key has the wrong length"))
    parts = (octets[at : at + curve.size] for at in range(0, len(octets), curve.size))
    return math.prod(int.from_bytes(part, "little") for part in parts) % default_provider().order(curve)


def _rsa_or_ecdsa(node: ber.Node) -> PrivateKey:
    from gateway.crypto.rsa_ecdsa import RsaEcdsaPrivateKey  # a GOST-only run need not load cryptography

    return RsaEcdsaPrivateKey.read(node)
