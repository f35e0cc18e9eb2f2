"""Password-based encryption: PBES2 (RFC 8018, R 50.1.111, RFC 9337, STB 34.101.45) and RFC 7292."""

from collections.abc import Callable, Iterator
from hmac import compare_digest
from typing import TypeVar

from gateway import limits
from gateway.crypto import ber
from gateway.crypto.algorithms import SHA1
from gateway.crypto.ciphers import gost28147, kdf, modes
from gateway.crypto.ciphers.kuznyechik import kuznyechik
from gateway.crypto.ciphers.libgcrypt import Algorithm, Cipher, Mode
from gateway.crypto.interfaces import PrivateKey
from gateway.crypto.stb import belt
from gateway.errors import InputError, LimitError, UnsupportedError
from gateway.keys.cryptopro import export
from gateway.keys.files.derivation import Attempt
from gateway.keys.files.pkcs8 import read_private_key
from gateway.keys.passwords import WrongPassword
from gateway.locale import say

_T = TypeVar("_T")
_PBES2, _GOST_28147 = "1.2.840.113549.1.5.13", "1.2.643.2.2.21"
# The cipher, and the sizes of its key and its block.
_PKCS12 = {
    "1.2.840.113549.1.12.1.1": (Algorithm.RC4, 16, 0),
    "1.2.840.113549.1.12.1.2": (Algorithm.RC4, 5, 0),
    "1.2.840.113549.1.12.1.3": (Algorithm.TRIPLE_DES, 24, 8),
    "1.2.840.113549.1.12.1.4": (Algorithm.TRIPLE_DES, 16, 8),
    "1.2.840.113549.1.12.1.5": (Algorithm.RC2_128, 16, 8),
    "1.2.840.113549.1.12.1.6": (Algorithm.RC2_40, 5, 8),
}
_CBC = {
    "1.2.840.113549.3.7": (Algorithm.TRIPLE_DES, 24, 8),
    "2.16.840.1.101.3.4.1.2": (Algorithm.AES_128, 16, 16),
    "2.16.840.1.101.3.4.1.22": (Algorithm.AES_192, 24, 16),
    "2.16.840.1.101.3.4.1.42": (Algorithm.AES_256, 32, 16),
}
# The block size, and whether an OMAC follows the plaintext.
_ACPKM = {
    "1.2.643.7.1.1.5.1.1": (8, False),
    "1.2.643.7.1.1.5.1.2": (8, True),
    "1.2.643.7.1.1.5.2.1": (16, False),
    "1.2.643.7.1.1.5.2.2": (16, True),
}
# The size of the key.
_BELT_KWP = {f"1.2.112.0.2.0.34.101.31.{arc}": size for arc, size in ((71, 16), (72, 24), (73, 32))}
# A file does not say how often its key changes. The GOST engine uses the first size, CMS the second.
_SECTIONS = {8: (1024, 8 * 1024), 16: (4096, 256 * 1024)}


def decrypt_key(encrypted: ber.Node, attempt: Attempt) -> list[PrivateKey]:
    """An EncryptedPrivateKeyInfo. Raises WrongPassword."""
    scheme, data = encrypted.members(2, 2)
    oid, parameters = scheme.members(2, 2)
    if oid.oid == export.OID:
        return [export.unwrap(parameters, data.octets, attempt)]
    return decrypt(scheme, data.octets, attempt, read_private_key)


def decrypt(scheme: ber.Node, data: bytes, attempt: Attempt, read: Callable[[ber.Node], _T]) -> _T:
    """Most schemes have no MAC, so a password counts as right when `read` accepts the plaintext."""
    for plaintext in _plaintexts(scheme, data, attempt):
        try:
            return read(ber.parse(plaintext))
        except LimitError:
            raise
        except InputError:
            continue
    raise WrongPassword


def _plaintexts(scheme: ber.Node, data: bytes, attempt: Attempt) -> Iterator[bytes]:
    oid, parameters = scheme.members(2, 2)
    if oid.oid == _PBES2:
        return _pbes2(parameters, data, attempt)
    if oid.oid in _PKCS12:
        return _pkcs12(*_PKCS12[oid.oid], parameters, data, attempt)
    raise UnsupportedError(
        say("the encryption scheme {oid} is not supported; export the key with AES", oid=oid.oid)
    )


def _pkcs12(
    algorithm: Algorithm, key_size: int, block_size: int, parameters: ber.Node, data: bytes, attempt: Attempt
) -> Iterator[bytes]:
    salt, rounds = parameters.members(2, 2)
    inputs = attempt.admit(salt, rounds.integer)
    for password in attempt.bmp_strings:
        key = kdf.pkcs12_kdf(SHA1, password, *inputs, 1, key_size)
        if algorithm is Algorithm.RC4:
            yield Cipher(algorithm, Mode.STREAM, key).decrypt(data)
            continue
        if algorithm is Algorithm.TRIPLE_DES:
            key = (key + key)[:24]  # with two keys, the first is also the third
        yield from _cbc(algorithm, key, kdf.pkcs12_kdf(SHA1, password, *inputs, 2, block_size), data)


def _pbes2(parameters: ber.Node, data: bytes, attempt: Attempt) -> Iterator[bytes]:
    derivation, encryption = parameters.members(2, 2)
    oid = encryption.members(1, 2)[0].oid
    if oid in _BELT_KWP:
        yield from _belt_kwp(attempt.derive(derivation, _BELT_KWP[oid]), data)
        return
    if oid not in (*_CBC, *_ACPKM, _GOST_28147):
        raise UnsupportedError(say("the cipher {oid} is not supported; export the key with AES", oid=oid))
    settings = encryption.members(2, 2)[1]
    if oid in _CBC:
        algorithm, key_size, block_size = _CBC[oid]
        yield from _cbc(algorithm, attempt.derive(derivation, key_size), _sized(settings, block_size), data)
    elif oid in _ACPKM:
        block_size, authenticated = _ACPKM[oid]
        ukm = _sized(settings.members(1, 1)[0], block_size // 2 + 8)
        algorithm_2015 = gost28147.Magma if block_size == 8 else kuznyechik()
        yield from _acpkm(algorithm_2015, authenticated, attempt.derive(derivation, 32), ukm, data)
    else:
        iv, sbox = settings.members(2, 2)
        yield gost28147.cfb(attempt.derive(derivation, 32), _sized(iv, 8), sbox.oid).decrypt(data)


def _belt_kwp(key: bytes, data: bytes) -> Iterator[bytes]:
    """STB 34.101.45, annex Е."""
    if len(data) > limits.BELT_WRAPPED_BYTES:
        raise LimitError(
            say("the wrapped key is larger than the limit of {limit} bytes", limit=limits.BELT_WRAPPED_BYTES)
        )
    if plaintext := belt.unwrap_key(data, belt.expand_key(key)):
        yield plaintext


def _cbc(algorithm: Algorithm, key: bytes, iv: bytes, data: bytes) -> Iterator[bytes]:
    if not data or len(data) % len(iv):
        raise InputError(say("the encrypted data is not a whole number of blocks"))
    padded = Cipher(algorithm, Mode.CBC, key, iv).decrypt(data)
    if 0 < (count := padded[-1]) <= len(iv) and padded.endswith(padded[-1:] * count):
        yield padded[:-count]


def _acpkm(
    algorithm: type[modes.BlockCipher], authenticated: bool, key: bytes, ukm: bytes, data: bytes
) -> Iterator[bytes]:
    """RFC 9337, 5.1.2."""
    size, iv, seed = algorithm.block_size, ukm[:-8], ukm[-8:]
    keys = kdf.kdf_tree(key, b"kdf tree", seed, 64) if authenticated else key
    for section in _SECTIONS[size]:
        text = modes.ctr_acpkm(algorithm, keys[:32], iv, data, section)
        if not authenticated:
            yield text
        elif compare_digest(modes.omac(algorithm(keys[32:]), text[:-size]), text[-size:]):
            yield text[:-size]


def _sized(node: ber.Node, size: int) -> bytes:
    if len(node.octets) != size:
        raise InputError(
            say(
                "the cipher's initial value has {count} octets, not {size}", count=len(node.octets), size=size
            )
        )
    return node.octets
