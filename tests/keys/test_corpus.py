"""Files that CryptoPro, GnuTLS, xmlsec and the standards' authors wrote."""

import json

import pytest

from gateway.errors import PasswordError
from gateway.keys.loading import load_signer
from tests.support.command import eais
from tests.support.keys import assert_openssl_accepts
from tests.support.outside import SAMPLES, SHARED, corpus

DOCUMENT = SAMPLES / "declarations" / "declaration-1.xml"
LISTING = SHARED / "corpus" / "gost" / "keys" / "passwords.json"
ENTRIES = json.loads(LISTING.read_bytes()) if LISTING.exists() else {"absent": ""}


@pytest.mark.parametrize("name", ENTRIES)
def test_each_key_signs_a_message_that_openssl_verifies(name, tmp_path):
    key, password = corpus(f"gost/keys/{name}"), ENTRIES[name]
    environment = {"EAIS_KEY_PASSWORD": password, "EAIS_GOST_PROVIDER": "libgcrypt"}
    message = eais("sign", DOCUMENT, "--key", key, "--force", env=environment, text=False).stdout
    assert_openssl_accepts(message, load_signer(key, password=password).certificate, tmp_path)


@pytest.mark.parametrize("name", ENTRIES)
def test_each_key_refuses_a_wrong_password(name):
    with pytest.raises(PasswordError, match="wrong password"):
        load_signer(corpus(f"gost/keys/{name}"), password="another")


def test_an_expired_certificate_has_its_own_message():
    key = corpus("gost/keys/pfx/r-50.1.112.pfx")
    environment = {"EAIS_KEY_PASSWORD": ENTRIES["pfx/r-50.1.112.pfx"]}
    assert "expired on 2020-03-27" in eais("sign", DOCUMENT, "--key", key, env=environment, status=2).stderr
