"""Reading a public key of any kind, and verifying with it."""

from functools import lru_cache

from gateway.crypto import ber
from gateway.crypto.algorithms import (
    EDDSA_KEY_TYPES,
    GOST_KEY_TYPES,
    RSA_PSS_OID,
    STB_1176_KEY_TYPES,
    KeyType,
    Scheme,
    title_of,
)
from gateway.crypto.gost.keys import GostPublicKey
from gateway.crypto.hashes import key_input
from gateway.crypto.interfaces import PublicKey
from gateway.errors import UnsupportedError
from gateway.locale import say


@lru_cache(maxsize=1024)
def load_public_key(spki: bytes) -> PublicKey:
    """Raises InputError for a malformed or unsound key, and UnsupportedError for an unknown kind."""
    algorithm, key = ber.parse(spki).members(2, 2)
    oid = algorithm.members(1, 2)[0].oid
    if oid in GOST_KEY_TYPES:
        return GostPublicKey.read(algorithm, key)
    if oid == KeyType.BIGN:
        from gateway.crypto.stb.keys import BignPublicKey

        return BignPublicKey.read(algorithm, key)
    if oid in (KeyType.RSA, RSA_PSS_OID, KeyType.EC, KeyType.DSA):
        from gateway.crypto.rsa_ecdsa import RsaEcdsaPublicKey  # a GOST-only run need not load cryptography

        return RsaEcdsaPublicKey.read(algorithm, key)
    if oid in EDDSA_KEY_TYPES:
        from gateway.crypto.eddsa import EdDsaPublicKey

        return EdDsaPublicKey.read(algorithm, key)
    if oid in STB_1176_KEY_TYPES:
        from gateway.crypto.stb.bds import BdsPublicKey

        return BdsPublicKey.read(algorithm, key)
    raise UnsupportedError(say("the public key algorithm {oid} is not supported", oid=title_of(oid)))


def verify_data(key: PublicKey, scheme: Scheme, data: bytes, signature: bytes) -> None:
    """Raises BadSignatureError unless the signature over `data` holds."""
    key.verify(scheme, key_input(scheme, data), signature)
