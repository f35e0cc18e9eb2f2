"""A private key under a password: PBKDF2 on belt-hash, then belt-kwp (STB 34.101.45, annex Е)."""

from gateway import limits
from gateway.crypto import ber
from gateway.crypto.stb import belt
from gateway.crypto.stb.hashes import belt_hash
from gateway.errors import LimitError, PasswordError, UnsupportedError

_PBES2, _PBKDF2 = "1.2.840.113549.1.5.13", "1.2.840.113549.1.5.12"
_HMAC_HBELT = "1.2.112.0.2.0.34.101.47.12"
_BELT_KWP = {f"1.2.112.0.2.0.34.101.31.{arc}": size for arc, size in ((71, 16), (72, 24), (73, 32))}


def derive_key(password: bytes, salt: bytes, rounds: int) -> bytes:
    """PBKDF2 with the HMAC of STB 34.101.47, for 32 octets."""
    key = (belt_hash(password) if len(password) > 32 else password).ljust(32, b"\0")
    inner, outer = belt.xor(key, b"\x36" * 32), belt.xor(key, b"\x5c" * 32)
    link, total = salt + b"\0\0\0\1", bytes(32)
    for _ in range(rounds):
        link = belt_hash(outer + belt_hash(inner + link))
        total = belt.xor(total, link)
    return total


def is_belt_protected(algorithm: ber.Node) -> bool:
    """Whether an encryptionAlgorithm is PBES2 with belt-kwp."""
    oid, *parameters = algorithm.members(1, 2)
    if oid.oid != _PBES2 or not parameters:
        return False
    return parameters[0].members(2, 2)[1].members(1, 2)[0].oid in _BELT_KWP


def decrypt(algorithm: ber.Node, data: bytes, password: bytes) -> bytes:
    """The PrivateKeyInfo. Raises PasswordError."""
    derivation, cipher = algorithm.members(2, 2)[1].members(2, 2)
    function, parameters = derivation.members(2, 2)
    salt, rounds, *rest = parameters.members(2, 4)
    prf = [each.members(1, 2)[0].oid for each in rest if each.tag == ber.SEQUENCE]
    if function.oid != _PBKDF2 or prf != [_HMAC_HBELT]:
        raise UnsupportedError("belt-kwp is supported only with PBKDF2 and hmac-hbelt")
    if not 0 < rounds.integer <= limits.KDF_ROUNDS:
        raise LimitError(f"the key's iteration count is outside the limit of 1 to {limits.KDF_ROUNDS}")
    if len(data) > limits.BELT_WRAPPED_BYTES:
        raise LimitError(f"the wrapped key is larger than the limit of {limits.BELT_WRAPPED_BYTES} bytes")
    key = derive_key(password, salt.octets, rounds.integer)[: _BELT_KWP[cipher.members(1, 2)[0].oid]]
    plain = belt.unwrap_key(data, belt.expand_key(key))
    if plain is None:
        raise PasswordError("the password is wrong, or the key file is damaged")
    return plain
