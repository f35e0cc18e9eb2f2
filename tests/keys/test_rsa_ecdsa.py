"""What RSA-PSS and DSA keys allow, against OpenSSL."""

import pytest

from gateway.crypto import ber, der
from gateway.crypto.algorithms import RSA_PSS_OID, SHA1, SHA256, SHA384, KeyType, Pss, pss_scheme
from gateway.crypto.hashes import hash_of
from gateway.crypto.identifiers import read_scheme, write_scheme
from gateway.crypto.public import load_public_key, verify_data
from gateway.crypto.rsa_ecdsa import RsaEcdsaPrivateKey
from gateway.errors import BadSignatureError, InputError, UnsupportedError
from gateway.keys.files.pkcs8 import read_private_key
from tests.support.outside import openssl

DATA = b"a declaration"


def options(scheme):
    pss = scheme.pss
    values = "padding_mode:pss", f"mgf1_md:{pss.mask_digest.name}", f"pss_saltlen:{pss.salt_length}"
    return f"-{scheme.digest.name}", *(word for value in values for word in ("-sigopt", f"rsa_{value}"))


@pytest.fixture(scope="module")
def restricted():
    """A key for SHA-256 with a salt of 32 octets or more, and its SubjectPublicKeyInfo."""
    values = "md:sha256", "mgf1_md:sha256", "saltlen:32"
    words = [word for value in values for word in ("-pkeyopt", f"rsa_pss_keygen_{value}")]
    pem = openssl("genpkey", "-algorithm", "rsa-pss", *words).stdout
    (key,) = read_private_key(
        ber.parse(openssl("pkcs8", "-topk8", "-nocrypt", "-outform", "der", input=pem).stdout)
    )
    return key, openssl("pkey", "-pubout", "-outform", "der", input=pem).stdout


@pytest.mark.parametrize(
    ("digest", "mask", "salt", "allowed"),
    [
        (SHA256, SHA256, 32, True),
        (SHA256, SHA256, 40, True),
        (SHA256, SHA256, 20, False),
        (SHA256, SHA1, 32, False),
        (SHA384, SHA256, 32, False),
    ],
)
def test_a_pss_key_binds_its_parameters(restricted, digest, mask, salt, allowed, tmp_path):
    key, spki = restricted
    scheme, value = pss_scheme(digest, Pss(mask, salt)), hash_of(digest, DATA)
    signature = RsaEcdsaPrivateKey(key.native).sign(scheme, value)
    (tmp_path / "public").write_bytes(spki)
    (tmp_path / "value").write_bytes(signature)
    files = "-verify", tmp_path / "public", "-keyform", "der", "-signature", tmp_path / "value"
    assert (openssl("dgst", *files, *options(scheme), input=DATA, check=False).returncode == 0) == allowed
    if allowed:
        verify_data(load_public_key(spki), scheme, DATA, key.sign(scheme, value))
        return
    with pytest.raises(BadSignatureError, match="key allows"):
        verify_data(load_public_key(spki), scheme, DATA, signature)
    with pytest.raises(UnsupportedError, match="its own parameters"):
        key.sign(scheme, value)


def test_a_salt_that_does_not_fit(restricted):
    with pytest.raises(UnsupportedError, match="too short"):
        restricted[0].sign(pss_scheme(SHA256, Pss(SHA256, 2000)), bytes(32))


@pytest.mark.parametrize(
    "scheme",
    [pss_scheme(SHA1), pss_scheme(SHA256), pss_scheme(SHA384, Pss(SHA1, 20))],
    ids=lambda each: each.title,
)
def test_pss_parameters_are_written_as_openssl_writes_them(pairs, scheme):
    arguments = "-key", pairs("rsa").key, "-subj", "/CN=Test", "-outform", "der"
    theirs = ber.parse(openssl("req", "-x509", *arguments, *options(scheme)).stdout).children[1]
    assert write_scheme(scheme) == theirs.raw
    assert read_scheme(theirs) == scheme


@pytest.mark.parametrize("tags", [(2, 2), (3, 2), (4,)])
def test_pss_parameters_that_two_readers_could_read_differently(tags):
    fields = (der.tagged(tag, der.integer(1)) for tag in tags)
    with pytest.raises(InputError, match="misplaced"):
        read_scheme(ber.parse(der.sequence(der.oid(RSA_PSS_OID), der.sequence(*fields))))


def test_a_dsa_key_outside_its_group():
    pem = openssl("dsaparam", "-genkey", "-noout", 1024).stdout
    algorithm, key = ber.parse(openssl("pkey", "-pubout", "-outform", "der", input=pem).stdout).children
    p, q, g = (each.integer for each in algorithm.children[1].children)
    y = ber.parse(key.bits).integer

    def spki(g, y):
        parameters = der.sequence(*map(der.integer, (p, q, g)))
        return der.sequence(der.sequence(der.oid(KeyType.DSA), parameters), der.bits(der.integer(y)))

    assert load_public_key(spki(g, y)).key_type is KeyType.DSA
    for numbers in (1, 1), (g, 1), (g, p - 1), (g, p - y):
        assert openssl(
            "pkey", "-pubin", "-inform", "der", "-pubcheck", input=spki(*numbers), check=False
        ).returncode
        with pytest.raises(InputError, match="degenerate"):
            load_public_key(spki(*numbers))
