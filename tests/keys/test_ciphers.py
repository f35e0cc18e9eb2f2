"""The primitives, against the standards' examples and OpenSSL."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.crypto.algorithms import GOST_94, SHA1, SHA512, STREEBOG_256, STREEBOG_512
from gateway.crypto.ciphers import gost28147, kdf, modes
from gateway.crypto.ciphers.gost28147 import Magma
from gateway.crypto.ciphers.kuznyechik import EngineKuznyechik, PortableKuznyechik
from gateway.crypto.ciphers.libgcrypt import gost_28147_mac
from gateway.crypto.gost.providers import load_provider
from tests.support.outside import openssl

KEY = bytes(range(32))
DATA = random.Random(1).randbytes(9001)


def test_kuznyechik_example_of_rfc_7801():
    key = bytes.fromhex("8899aabbccddeeff0011223344556677fedcba98765432100123456789abcdef")
    block = bytes.fromhex("1122334455667700ffeeddccbbaa9988")
    assert PortableKuznyechik(key).encrypt(block).hex() == "7f679d90bebc24305a468d42b9d4edcd"


def test_magma_example_of_rfc_8891():
    key = bytes.fromhex("ffeeddccbbaa99887766554433221100f0f1f2f3f4f5f6f7f8f9fafbfcfdfeff")
    assert Magma(key).encrypt(bytes.fromhex("fedcba9876543210")).hex() == "4ee901e5c2d8ca3d"


def test_our_kuznyechik_equals_the_engines():
    openssl("version")

    @settings(max_examples=200)
    @given(st.binary(min_size=32, max_size=32), st.binary(min_size=16, max_size=16))
    def check(key, block):
        theirs = EngineKuznyechik(key, load_provider("openssl"))
        assert PortableKuznyechik(key).encrypt(block) == theirs.encrypt(block)

    check()


@pytest.mark.parametrize(
    ("cipher", "name", "section"), [(Magma, "magma", 1024), (PortableKuznyechik, "kuznyechik", 4096)]
)
def test_ctr_acpkm_over_several_sections(cipher, name, section):
    iv = DATA[: cipher.block_size // 2]
    theirs = openssl("enc", f"-{name}-ctr-acpkm", "-K", KEY.hex(), "-iv", iv.hex(), input=DATA).stdout
    assert modes.ctr_acpkm(cipher, KEY, iv, DATA, section) == theirs


@pytest.mark.parametrize("size", [1, 8, 16, 17, 100])
@pytest.mark.parametrize(("cipher", "name"), [(Magma, "magma"), (PortableKuznyechik, "kuznyechik")])
def test_omac(cipher, name, size):
    options = "-mac", f"{name}-mac", "-macopt", f"hexkey:{KEY.hex()}"
    assert (
        modes.omac(cipher(KEY), DATA[:size]) == openssl("dgst", "-binary", *options, input=DATA[:size]).stdout
    )


def test_gost_28147_cfb_meshes_its_key():
    theirs = openssl("enc", "-gost89", "-K", KEY.hex(), "-iv", DATA[:8].hex(), input=DATA).stdout
    assert gost28147.cfb(KEY, DATA[:8], gost28147.TC26_Z).decrypt(theirs) == DATA


@pytest.mark.parametrize(
    ("name", "sbox"), [("gost-mac", gost28147.CRYPTOPRO_A), ("gost-mac-12", gost28147.TC26_Z)]
)
def test_gost_28147_mac(name, sbox):
    theirs = openssl(
        "dgst", "-binary", "-mac", name, "-macopt", f"hexkey:{KEY.hex()}", input=DATA[:99]
    ).stdout
    assert gost_28147_mac(KEY, DATA[:99], sbox) == theirs


@pytest.mark.parametrize(
    ("digest", "name"),
    [(GOST_94, "md_gost94"), (STREEBOG_256, "md_gost12_256"), (STREEBOG_512, "md_gost12_512")],
)
@pytest.mark.parametrize("key", ["short", "long" * 30])
def test_hmac(digest, name, key):
    theirs = openssl("dgst", f"-{name}", "-binary", "-hmac", key, input=DATA).stdout
    assert kdf.hmac(digest, key.encode(), DATA) == theirs


def test_kdf_tree_example_of_rfc_7836():
    derived = kdf.kdf_tree(KEY, bytes.fromhex("26bdb878"), bytes.fromhex("af21434145656378"), 64)
    assert derived.hex() == (
        "22b6837845c6bef65ea71672b265831086d3c76aebe6dae91cad51d83f79d16b"
        "074c9330599d7f8d712fca54392f4ddde93751206b3584c8f43f9e6dc51531f9"
    )


@pytest.mark.parametrize("digest", [SHA1, SHA512])
def test_pkcs12_kdf_over_several_blocks(digest):
    values = f"digest:{digest.name}", f"hexpass:{DATA[:70].hex()}", f"hexsalt:{KEY.hex()}", "iter:7", "id:2"
    options = [word for value in values for word in ("-kdfopt", value)]
    theirs = openssl("kdf", "-keylen", 150, "-binary", *options, "PKCS12KDF").stdout
    assert kdf.pkcs12_kdf(digest, DATA[:70], KEY, 7, 2, 150) == theirs
