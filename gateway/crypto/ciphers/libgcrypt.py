"""The symmetric primitives of libgcrypt."""

import ctypes
from enum import IntEnum
from functools import cache

from gateway.crypto import gcrypt
from gateway.crypto.algorithms import Digest
from gateway.crypto.gost.libgcrypt import HASH_IDS
from gateway.crypto.native import BYTES, INT, OUT, SIZE, P, Prototypes, load
from gateway.errors import UnsupportedError
from gateway.locale import say

_SET_SBOX, _PBKDF2, _IMIT, _HMAC_FLAG = 73, 34, 1, 2
_PROTOTYPES: Prototypes = {
    "gcry_cipher_open": (INT, OUT, INT, INT, INT),
    "gcry_cipher_close": (None, P),
    "gcry_cipher_ctl": (INT, P, INT, BYTES, SIZE),
    "gcry_cipher_setkey": (INT, P, BYTES, SIZE),
    "gcry_cipher_setiv": (INT, P, BYTES, SIZE),
    "gcry_cipher_encrypt": (INT, P, BYTES, SIZE, BYTES, SIZE),
    "gcry_cipher_decrypt": (INT, P, BYTES, SIZE, BYTES, SIZE),
    "gcry_mac_open": (INT, OUT, INT, INT, P),
    "gcry_mac_close": (None, P),
    "gcry_mac_ctl": (INT, P, INT, BYTES, SIZE),
    "gcry_mac_setkey": (INT, P, BYTES, SIZE),
    "gcry_mac_setiv": (INT, P, BYTES, SIZE),
    "gcry_mac_write": (INT, P, BYTES, SIZE),
    "gcry_mac_read": (INT, P, BYTES, ctypes.POINTER(SIZE)),
    "gcry_md_setkey": (INT, P, BYTES, SIZE),
    "gcry_kdf_derive": (INT, BYTES, SIZE, INT, INT, BYTES, SIZE, ctypes.c_ulong, SIZE, BYTES),
}


class Algorithm(IntEnum):
    """GCRY_CIPHER_*"""

    TRIPLE_DES = 2
    AES_128 = 7
    AES_192 = 8
    AES_256 = 9
    RC4 = 301
    RC2_40 = 307
    RC2_128 = 308
    GOST_28147 = 315
    GOST_28147_MESHED = 317  # changes its key after each KiB (RFC 4357, 2.3.2)


class Mode(IntEnum):
    """GCRY_CIPHER_MODE_*"""

    ECB = 1
    CFB = 2
    CBC = 3
    STREAM = 4


@cache
def _library() -> ctypes.CDLL:
    try:
        gcrypt.library()
        return load(["libgcrypt.so.20"], _PROTOTYPES)
    except OSError as error:
        raise UnsupportedError(
            say("an encrypted key needs libgcrypt; install the package libgcrypt20")
        ) from error


class Cipher:
    """`sbox` is the OID of a GOST 28147-89 parameter set."""

    def __init__(self, algorithm: Algorithm, mode: Mode, key: bytes, iv: bytes = b"", sbox: str = "") -> None:
        library = _library()
        self._handle = gcrypt.created(library.gcry_cipher_open, library.gcry_cipher_close, algorithm, mode, 0)
        gcrypt.check(library.gcry_cipher_setkey(self._handle, key, len(key)))
        if sbox and library.gcry_cipher_ctl(self._handle, _SET_SBOX, sbox.encode(), 0):
            raise UnsupportedError(say("the GOST 28147-89 parameter set {sbox} is not supported", sbox=sbox))
        if iv:
            gcrypt.check(library.gcry_cipher_setiv(self._handle, iv, len(iv)))

    def encrypt(self, data: bytes) -> bytes:
        result = ctypes.create_string_buffer(len(data))
        gcrypt.check(_library().gcry_cipher_encrypt(self._handle, result, len(data), data, len(data)))
        return result.raw

    def decrypt(self, data: bytes) -> bytes:
        result = ctypes.create_string_buffer(len(data))
        gcrypt.check(_library().gcry_cipher_decrypt(self._handle, result, len(data), data, len(data)))
        return result.raw


def gost_28147_mac(key: bytes, data: bytes, sbox: str, iv: bytes = bytes(8)) -> bytes:
    """The four-octet MAC of RFC 5830, section 8."""
    library = _library()
    handle = gcrypt.created(library.gcry_mac_open, library.gcry_mac_close, _IMIT, 0, None)
    gcrypt.check(library.gcry_mac_setkey(handle, key, len(key)))
    gcrypt.check(library.gcry_mac_ctl(handle, _SET_SBOX, sbox.encode(), 0))
    gcrypt.check(library.gcry_mac_setiv(handle, iv, len(iv)))
    gcrypt.check(library.gcry_mac_write(handle, data, len(data)))
    result = ctypes.create_string_buffer(4)
    gcrypt.check(library.gcry_mac_read(handle, result, ctypes.byref(SIZE(4))))
    return result.raw


def gost_hmac(digest: Digest, key: bytes, data: bytes) -> bytes:
    set_key, library = _library().gcry_md_setkey, gcrypt.library()
    handle = gcrypt.created(library.gcry_md_open, library.gcry_md_close, HASH_IDS[digest.name], _HMAC_FLAG)
    gcrypt.check(set_key(handle, key, len(key)))
    library.gcry_md_write(handle, data, len(data))
    return ctypes.string_at(library.gcry_md_read(handle, 0), digest.size)


def gost_pbkdf2(digest: Digest, password: bytes, salt: bytes, rounds: int, size: int) -> bytes:
    key = ctypes.create_string_buffer(size)
    gcrypt.check(
        _library().gcry_kdf_derive(
            password, len(password), _PBKDF2, HASH_IDS[digest.name], salt, len(salt), rounds, size, key
        )
    )
    return key.raw
