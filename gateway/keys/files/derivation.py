"""From a password to keys, within the limit on rounds."""

import hashlib

from gateway import limits
from gateway.crypto import algorithms, ber
from gateway.crypto.algorithms import Digest
from gateway.crypto.ciphers import kdf
from gateway.errors import InputError, LimitError, UnsupportedError
from gateway.locale import say

_PBKDF2, _SCRYPT = "1.2.840.113549.1.5.12", "1.3.6.1.4.1.11591.4.11"
_HMACS = {
    "1.2.840.113549.2.7": algorithms.SHA1,
    "1.2.840.113549.2.8": algorithms.SHA224,
    "1.2.840.113549.2.9": algorithms.SHA256,
    "1.2.840.113549.2.10": algorithms.SHA384,
    "1.2.840.113549.2.11": algorithms.SHA512,
    "1.2.643.2.2.10": algorithms.GOST_94,
    "1.2.643.7.1.1.4.1": algorithms.STREEBOG_256,
    "1.2.643.7.1.1.4.2": algorithms.STREEBOG_512,
    "1.2.112.0.2.0.34.101.47.12": algorithms.BELT_HASH,
}
_SALT_BYTES = 256
_LEAST_CHARGE = 1000  # a derivation has a fixed cost too, so a file cannot hold very many short ones


def read_hmac(identifier: ber.Node) -> Digest:
    oid = identifier.members(1, 2)[0].oid
    if oid not in _HMACS:
        raise UnsupportedError(say("the HMAC {oid} is not supported", oid=oid))
    return _HMACS[oid]


class Attempt:
    """One password, tried on one file."""

    def __init__(self, password: str) -> None:
        self._password = password
        self._rounds = 0

    @property
    def utf8(self) -> bytes:
        return self._password.encode(errors="surrogateescape")

    @property
    def utf16(self) -> bytes:
        return self._password.encode("utf-16-le", "surrogatepass")

    @property
    def bmp_strings(self) -> list[bytes]:
        """The password of RFC 7292, B.1, and then as other writers understand that clause."""
        if not self._password:
            return [b"\0\0", b""]
        spellings = (self._password, self.utf8.decode("latin-1"))  # the second is OpenSSL's before 1.1
        return [(each + "\0").encode("utf-16-be", "surrogatepass") for each in dict.fromkeys(spellings)]

    def admit(self, salt: ber.Node, rounds: int) -> tuple[bytes, int]:
        """Count a derivation against the file's limit, before it is made."""
        if rounds < 1 or len(salt.octets) > _SALT_BYTES:  # it may be empty (RFC 7292, B.2)
            raise InputError(say("the salt or the number of rounds is out of range"))
        self._rounds += max(rounds, _LEAST_CHARGE)
        if self._rounds > limits.KDF_ROUNDS:
            raise LimitError(
                say("key derivation takes more rounds than the limit of {limit}", limit=limits.KDF_ROUNDS)
            )
        return salt.octets, rounds

    def derive(self, identifier: ber.Node, size: int | None = None) -> bytes:
        """PBKDF2 (RFC 8018) or scrypt (RFC 7914). Without `size`, the parameters must give one."""
        function, parameters = identifier.members(2, 2)
        if function.oid == _SCRYPT and size:
            return self._scrypt(parameters, size)
        if function.oid != _PBKDF2:
            raise UnsupportedError(
                say("the key derivation function {oid} is not supported", oid=function.oid)
            )
        salt, rounds, *options = parameters.members(2, 4)
        digest = next((read_hmac(each) for each in options if each.tag == ber.SEQUENCE), algorithms.SHA1)
        size = size or next((each.integer for each in options if each.tag == ber.INTEGER), 0)
        if not 0 < size <= 128:
            raise InputError(say("the length of the derived key is missing or out of range"))
        return kdf.pbkdf2(digest, self.utf8, *self.admit(salt, rounds.integer), size)

    def _scrypt(self, parameters: ber.Node, size: int) -> bytes:
        salt, *numbers = parameters.members(4, 5)
        n, r, p = (int.from_bytes(each.expect(ber.INTEGER).content) for each in numbers[:3])
        self.admit(salt, n * r * p)  # which also bounds the memory, at 128 octets a round
        try:
            return hashlib.scrypt(self.utf8, salt=salt.octets, n=n, r=r, p=p, maxmem=2**28, dklen=size)
        except ValueError as error:
            raise InputError(say("the scrypt parameters are out of range")) from error
