"""bign keys in PKCS#8, plain and under a password (STB 34.101.45, annex Е)."""

import functools
import hmac

import pytest

from gateway import limits
from gateway.crypto import ber, der
from gateway.crypto.algorithms import BELT_HASH
from gateway.crypto.ciphers import kdf
from gateway.crypto.hashes import hash_of
from gateway.crypto.stb import belt
from gateway.crypto.stb.belt import H
from gateway.crypto.stb.keys import BignPrivateKey
from gateway.errors import InputError, LimitError, PasswordError, UnsupportedError
from gateway.keys.files.derivation import Attempt
from gateway.keys.loading import load_signer
from gateway.pki.objects.armor import armor
from tests.support.sandbox import make_ca

PASSWORD, SALT = b"B194BAC80A08F53B", H[192:200]
SECRET = bytes.fromhex("1F66B5B84B7339674533F0329C74F21834281FED0732429E0C79235FC273E269")
WRAPPED = bytes.fromhex(
    "4EA289D5F718087DD8EDB305BA1CE8980E5EC3E0B56C8BF9D5C3E909CF4C14F07B8204E67841A165E924945CD07F37E7"
)


def pbes2(rounds, prf="1.2.112.0.2.0.34.101.47.12"):
    parameters = der.sequence(der.octets(SALT), der.integer(rounds), der.sequence(der.oid(prf), der.NULL))
    derivation = der.sequence(der.oid("1.2.840.113549.1.5.12"), parameters)
    cipher = der.sequence(der.oid("1.2.112.0.2.0.34.101.31.73"), der.NULL)
    return ber.parse(der.sequence(der.oid("1.2.840.113549.1.5.13"), der.sequence(derivation, cipher)))


def test_password_table():
    derivation = pbes2(10000).children[1].children[0]
    assert belt.unwrap_key(WRAPPED, Attempt(PASSWORD.decode()).derive(derivation, 32)) == SECRET


@pytest.mark.parametrize("key", [b"short", H[:42]])
def test_hmac_and_pbkdf2_equal_the_standard_librarys_construction(key):
    class Belt:
        digest_size = block_size = 32

        def __init__(self, data=b""):
            self.data = data

        def update(self, more):
            self.data += more

        def copy(self):
            return Belt(self.data)

        def digest(self):
            return hash_of(BELT_HASH, self.data)

    blocks = [hmac.new(key, SALT + number.to_bytes(4), Belt).digest() for number in (1, 2)]
    assert kdf.hmac(BELT_HASH, key, SALT + b"\0\0\0\1") == blocks[0]
    assert kdf.pbkdf2(BELT_HASH, key, SALT, 1, 40) == b"".join(blocks)[:40]


def test_unwrapping_tables():
    header = bytes.fromhex("B5EF68D8E4A39E567153DE13D72254EE")
    assert belt.unwrap_key(H[64:112], H[160:192], header) == bytes.fromhex(
        "92632EE0C21AD9E09A39343E5C07DAA4889B03F2E6847EB152EC99F7A4D9F154"
    )
    # The key token of STB 34.101.45, annex Г, whose length is not a multiple of the block's.
    token = bytes.fromhex("EB9289B50A46952D0531861E45A8814B008FDC65DE9FF1FA2A1F16B6A280E957A814")
    key = bytes.fromhex("11B3A63983BCCB6D32C5943F66F01D4CEA8CEE35E4A6AE98B1407C53674317AC")
    assert belt.unwrap_key(token, key, H[32:48]) == H[:18]


def test_key_expansion_tables():
    assert belt.expand_key(H[128:144]) == H[128:144] * 2
    assert belt.expand_key(H[128:152]) == H[128:152] + bytes.fromhex("4B09A17E8450BF66")


@pytest.mark.parametrize(
    ("algorithm", "data", "error"),
    [
        (pbes2(2), WRAPPED, PasswordError),
        (pbes2(2), WRAPPED[:31], PasswordError),
        (pbes2(2), bytes(5000), LimitError),
        (pbes2(0), WRAPPED, InputError),
        (pbes2(limits.KDF_ROUNDS + 1), WRAPPED, LimitError),
        (pbes2(2, prf="1.2.840.113549.2.6"), WRAPPED, UnsupportedError),
    ],
    ids=["wrong key", "short", "long", "no rounds", "many rounds", "other PRF"],
)
def test_refusals(algorithm, data, error):
    with pytest.raises(error):
        load_signer(der.sequence(algorithm.raw, der.octets(data)), password=PASSWORD)


def test_the_plain_layout():
    info = bytes.fromhex("303f0201003018060a2a7000020022652d0201060a2a7000020022652d03010420") + SECRET
    _, algorithm, secret = ber.parse(info).members()
    key = BignPrivateKey.read(algorithm, secret.octets)
    assert key.public_key.octets.startswith(bytes.fromhex("BD1A5650179D79E0"))
    assert key.to_pkcs8() == info
    with pytest.raises(InputError, match="31 octets"):
        BignPrivateKey.read(algorithm, SECRET[1:])


def wrap(plain, key):
    """belt-kwp with a zero header, which the gateway itself never needs."""
    r = plain + bytes(16)
    count = (len(r) + 15) // 16
    for i in range(1, 2 * count + 1):
        s = functools.reduce(belt.xor, (r[16 * j : 16 * j + 16] for j in range(count - 1)))
        r = r[16:-16] + belt.xor(belt.xor(r[-16:], belt.encrypt_block(s, key)), i.to_bytes(16, "little")) + s
    return r


def test_a_protected_file_opens_as_a_signer(tmp_path):
    signer = make_ca(tmp_path, algorithm="bign192").issue("Test Declarant")
    wrapped = wrap(signer.key.to_pkcs8(), kdf.pbkdf2(BELT_HASH, "пароль".encode(), SALT, 3, 32))
    file = armor("ENCRYPTED PRIVATE KEY", der.sequence(pbes2(3).raw, der.octets(wrapped)))
    opened = load_signer(file, signer.certificate.der, password="пароль")
    assert opened.key.public_key == signer.certificate.public_key
    with pytest.raises(PasswordError):
        load_signer(file, signer.certificate.der, password="other")
