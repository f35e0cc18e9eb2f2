import subprocess
import sys
from urllib.parse import quote

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.errors import UsageError
from gateway.keys.loading import load_signer, names_file
from gateway.keys.tokens.uri import parse_uri
from tests.support.command import eais
from tests.support.outside import SAMPLES


@given(st.text(st.characters(codec="utf-8", exclude_characters="\0")), st.binary())
def test_any_label_and_id_can_be_written(label, key_id):
    uri = parse_uri(f"pkcs11:token={quote(label)};object={quote(label)};id={quote(key_id)}?module-path=a.so")
    assert (uri.token, uri.label, uri.key_id) == ({"token": label}, label, key_id)


@pytest.mark.parametrize(
    ("uri", "message"),
    [
        ("pkcs11:token=a", "module-path"),
        ("pkcs11:token", "malformed"),
        ("pkcs11:id=%0", "malformed"),
        ("pkcs11:tokn=a", "tokn .* unknown"),
        ("pkcs11:token=a;token=b", "repeated"),
        ("pkcs11:type=secret-key", "must be private"),
        ("pkcs11:?module-path=%00", "%00"),
        ("pkcs11:?module-path=a.so&pin-source=|/bin/cat", "not a command"),
    ],
)
def test_a_bad_uri(uri, message):
    assert not names_file(uri)
    with pytest.raises(UsageError, match=message):
        load_signer(uri)


@pytest.mark.parametrize("uri", ["pkcs11:?pin-value=97531", "PKCS11:PIN-VALUE=97531", "pkcs:pin-value=97531"])
def test_a_pin_in_an_argument_is_refused_and_not_echoed(uri):
    result = eais("sign", SAMPLES / "declarations" / "declaration-1.xml", "--key", uri, status=2)
    assert "pin-source" in result.stderr
    assert "97531" not in result.stdout + result.stderr


def test_without_the_extra():
    code = "import sys, gateway; sys.modules['pkcs11'] = None; gateway.load_signer(sys.argv[1])"
    result = subprocess.run([sys.executable, "-c", code, "pkcs11:?module-path=a.so"], capture_output=True)
    assert b"UnsupportedError: tokens need an extra" in result.stderr
