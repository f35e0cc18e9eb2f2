"""The modes of GOST R 34.13-2015 and RFC 8645, which libgcrypt does not offer for these ciphers."""

from typing import ClassVar, Protocol

_ACPKM_CONSTANT = bytes(range(0x80, 0xA0))
_OMAC_POLYNOMIALS = {8: 1 << 64 | 0x1B, 16: 1 << 128 | 0x87}


class BlockCipher(Protocol):
    block_size: ClassVar[int]

    def __init__(self, key: bytes) -> None: ...

    def encrypt(self, block: bytes) -> bytes: ...


def ctr_acpkm(algorithm: type[BlockCipher], key: bytes, iv: bytes, data: bytes, section: int) -> bytes:
    """Encrypt or decrypt, with a new key after each `section` octets (RFC 8645, 5.2.2)."""
    cipher, size = algorithm(key), algorithm.block_size
    stream = bytearray()
    while len(stream) < len(data):
        if stream and len(stream) % section == 0:
            cipher = algorithm(b"".join(map(cipher.encrypt, _blocks(_ACPKM_CONSTANT, size))))
        stream += cipher.encrypt(iv + (len(stream) // size).to_bytes(size - len(iv)))
    return (int.from_bytes(data) ^ int.from_bytes(stream[: len(data)])).to_bytes(len(data))


def omac(cipher: BlockCipher, data: bytes) -> bytes:
    """GOST R 34.13-2015, 5.6, which is CMAC."""
    size = cipher.block_size

    def encrypt(number: int) -> int:
        return int.from_bytes(cipher.encrypt(number.to_bytes(size)))

    def double(number: int) -> int:
        return number << 1 ^ _OMAC_POLYNOMIALS[size] * (number >> 8 * size - 1)

    *blocks, last = _blocks(data, size) or [b""]
    subkey, state = double(encrypt(0)), 0
    if len(last) < size:
        subkey, last = double(subkey), (last + b"\x80").ljust(size, b"\0")
    for block in blocks:
        state = encrypt(state ^ int.from_bytes(block))
    return encrypt(state ^ int.from_bytes(last) ^ subkey).to_bytes(size)


def _blocks(data: bytes, size: int) -> list[bytes]:
    return [data[at : at + size] for at in range(0, len(data), size)]
