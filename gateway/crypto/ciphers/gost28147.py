"""GOST 28147-89, and Magma, which is the same cipher with a fixed S-box and the other byte order."""

import struct
from typing import ClassVar

from gateway.crypto.ciphers.libgcrypt import Algorithm, Cipher, Mode

CRYPTOPRO_A = "1.2.643.2.2.31.1"
TC26_Z = "1.2.643.7.1.2.5.1.1"


def decrypt_ecb(key: bytes, data: bytes, sbox: str) -> bytes:
    return Cipher(Algorithm.GOST_28147, Mode.ECB, key, sbox=sbox).decrypt(data)


def cfb(key: bytes, iv: bytes, sbox: str) -> Cipher:
    return Cipher(Algorithm.GOST_28147_MESHED, Mode.CFB, key, iv, sbox)


def diversify(key: bytes, ukm: bytes, sbox: str) -> bytes:
    """CryptoPro KEK diversification (RFC 4357, 6.5)."""
    for octet in ukm:
        words = struct.unpack("<8I", key)
        chosen = sum(word for bit, word in enumerate(words) if octet >> bit & 1)
        iv = struct.pack("<2I", chosen % 2**32, (sum(words) - chosen) % 2**32)
        key = cfb(key, iv, sbox).encrypt(key)
    return key


class Magma:
    """RFC 8891."""

    block_size: ClassVar[int] = 8

    def __init__(self, key: bytes) -> None:
        swapped = struct.pack("<8I", *struct.unpack(">8I", key))
        self._cipher = Cipher(Algorithm.GOST_28147, Mode.ECB, swapped, sbox=TC26_Z)

    def encrypt(self, block: bytes) -> bytes:
        return self._cipher.encrypt(block[::-1])[::-1]
