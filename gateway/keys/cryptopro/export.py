"""The key bag of a PFX file that CryptoPro CSP exported: a key blob, wrapped and then encrypted."""

from collections.abc import Iterator
from hmac import compare_digest

from gateway.crypto import ber
from gateway.crypto.algorithms import GOST_94
from gateway.crypto.ciphers import gost28147, kdf
from gateway.crypto.ciphers.gost28147 import CRYPTOPRO_A, TC26_Z
from gateway.crypto.ciphers.libgcrypt import gost_28147_mac
from gateway.crypto.gost.keys import GostPrivateKey
from gateway.crypto.hashes import hash_of
from gateway.errors import InputError
from gateway.keys.files.derivation import Attempt
from gateway.keys.files.pkcs8 import gost_parameters
from gateway.keys.passwords import WrongPassword

OID = "1.2.840.113549.1.12.1.80"
_BLOB_HEADER_BYTES = 16
_WRAP_LABEL = bytes.fromhex("26bdb878")  # RFC 7836, 4.6


def unwrap(parameters: ber.Node, data: bytes, attempt: Attempt) -> GostPrivateKey:
    """Raises WrongPassword."""
    salt_node, rounds_node = parameters.members(2, 2)
    salt, rounds = attempt.admit(salt_node, rounds_node.integer)
    if len(salt) < 8:
        raise InputError("the salt is too short")
    key = attempt.utf16
    for number in range(1, rounds + 1):
        key = hash_of(GOST_94, key + salt + (number & 0xFFFF).to_bytes(2))
    try:
        blob = ber.parse(gost28147.cfb(key, salt[:8], CRYPTOPRO_A).decrypt(data)).members(3, 4)[2].octets
    except InputError:
        raise WrongPassword from None
    ukm, wrapped, description = ber.parse(blob[_BLOB_HEADER_BYTES:]).members(2, 2)[0].members(3, 3)
    encrypted, mac = (each.octets for each in wrapped.members(2, 2))
    if len(encrypted) not in (32, 64) or len(ukm.octets) < 8:
        raise InputError("the CryptoPro key blob is malformed")
    key_type, curve_oid = gost_parameters(description.members(2, 2, ber.CONTEXT)[1])
    for wrapping_key, sbox in _wrapping_keys(key, ukm.octets):
        secret = gost28147.decrypt_ecb(wrapping_key, encrypted, sbox)
        if compare_digest(gost_28147_mac(wrapping_key, secret, sbox, ukm.octets[:8]), mac):
            return GostPrivateKey(key_type, curve_oid, int.from_bytes(secret, "little"))
    raise InputError("the CryptoPro key blob fails its own integrity check")


def _wrapping_keys(key: bytes, ukm: bytes) -> Iterator[tuple[bytes, str]]:
    """The blob does not name its wrap: that of RFC 7836, 4.6, or the older one of RFC 4357, 6.3."""
    for sbox in (CRYPTOPRO_A, TC26_Z):
        yield kdf.kdf_tree(key, _WRAP_LABEL, ukm, 32), sbox
        yield gost28147.diversify(key, ukm[:8], sbox), sbox
