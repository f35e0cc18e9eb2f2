"""The key bag of a PFX file that CryptoPro CSP exported: a key blob, wrapped and then encrypted."""

from hmac import compare_digest

from gateway.crypto import ber
from gateway.crypto.algorithms import GOST_94
from gateway.crypto.ciphers import gost28147, kdf
from gateway.crypto.ciphers.gost28147 import CRYPTOPRO_A
from gateway.crypto.ciphers.libgcrypt import gost_28147_mac
from gateway.crypto.gost.keys import GostPrivateKey, read_parameters
from gateway.crypto.hashes import hash_of
from gateway.errors import InputError
from gateway.keys.files.derivation import Attempt
from gateway.keys.passwords import WrongPassword
from gateway.locale import say

OID = "1.2.840.113549.1.12.1.80"
_BLOB_HEADER_BYTES = 16
_WRAP_LABEL = bytes.fromhex("26bdb878")  # RFC 7836, 4.6


def unwrap(parameters: ber.Node, data: bytes, attempt: Attempt) -> GostPrivateKey:
    """Raises WrongPassword."""
    salt_node, rounds_node = parameters.members(2, 2)
    salt, rounds = attempt.admit(salt_node, rounds_node.integer)
    if len(salt) < 8:
        raise InputError(say("the salt is too short"))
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
        raise InputError(say("the CryptoPro key blob is malformed"))
    key_type, curve_oid = read_parameters(description.members(2, 2, ber.CONTEXT)[1])
    # The blob does not name its wrap. Keys of 2012 have that of RFC 7836, 4.6, older ones RFC 4357, 6.3.
    iv = ukm.octets[:8]
    for wrap in kdf.kdf_tree(key, _WRAP_LABEL, ukm.octets, 32), gost28147.diversify(key, iv, CRYPTOPRO_A):
        secret = gost28147.decrypt_ecb(wrap, encrypted, CRYPTOPRO_A)
        if compare_digest(gost_28147_mac(wrap, secret, CRYPTOPRO_A, iv), mac):
            return GostPrivateKey(key_type, curve_oid, int.from_bytes(secret, "little"))
    raise InputError(say("the CryptoPro key blob fails its own integrity check"))
