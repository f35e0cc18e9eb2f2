"""An unencrypted private key (RFC 5958), in each layout that GOST tools write."""

from gateway.crypto import ber
from gateway.crypto.algorithms import GOST_KEY_TYPES
from gateway.crypto.gost.keys import GostPrivateKey, read_parameters
from gateway.crypto.interfaces import PrivateKey
from gateway.errors import InputError


def read_private_key(data: bytes) -> PrivateKey:
    _, algorithm, key, *_ = ber.parse(data).members(3, 5)
    if algorithm.members(1, 2)[0].oid in GOST_KEY_TYPES:
        return GostPrivateKey(*read_parameters(algorithm), int.from_bytes(key.octets, "little"))
    from cryptography.hazmat.primitives import serialization

    from gateway.crypto.western import WesternPrivateKey

    try:
        return WesternPrivateKey(serialization.load_der_private_key(data, None))  # type: ignore[arg-type]
    except ValueError as error:
        raise InputError("the private key is malformed") from error
