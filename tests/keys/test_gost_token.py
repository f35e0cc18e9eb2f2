"""The GOST mechanisms and the care of the PIN, against the stand-in module in gost_token.c."""

import importlib.util
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from gateway.crypto import ber
from gateway.errors import CredentialError, PasswordError, ServiceError
from gateway.keys.loading import load_signer
from gateway.pki.objects.certificate import read_certificate
from gateway.signing import sign
from tests.support.command import eais
from tests.support.keys import assert_openssl_accepts, assert_signs, make_pair
from tests.support.outside import SAMPLES, need, tool
from tests.support.tokens import run_pool

PIN = "12345678"
HEADERS = Path("/usr/include/p11-kit-1")


@pytest.fixture(scope="session")
def module(tmp_path_factory):
    need(importlib.util.find_spec("pkcs11"), "the pkcs11 extra")
    need(HEADERS.exists() and Path("/usr/include/gcrypt.h").exists(), "libp11-kit-dev and libgcrypt20-dev")
    library, source = tmp_path_factory.mktemp("module") / "token.so", Path(__file__).with_name("gost_token.c")
    command = [
        tool("gcc"),
        "-shared",
        "-fPIC",
        "-Wall",
        "-I",
        HEADERS,
        source,
        "-o",
        library,
        "-lgcrypt",
        "-ldl",
    ]
    subprocess.run(command, check=True)
    return library


class Token:
    def __init__(self, folder, module, pair):
        folder.mkdir()
        self.folder, self.uri = folder, f"pkcs11:?module-path={shutil.copy(module, folder)}"
        secret = ber.parse(pair.key_der).children[2].octets[::-1]
        public = read_certificate(pair.cert_der).public_key
        point = "".join(each.to_bytes(len(secret)).hex() for each in public.point)
        curve = public.curve.gcrypt_names[0]
        key = f'(private-key (ecc (curve "{curve}") (q #04{point}#) (d #00{secret.hex()}#)))'
        self.set(key=key, pin=PIN, serial="0001", logins="")
        (folder / "cert").write_bytes(pair.cert_der)

    def set(self, *switches, **files):
        for name, text in (dict.fromkeys(switches, "") | files).items():
            (self.folder / name).write_text(text)

    @property
    def logins(self):
        return (self.folder / "logins").read_text()


@pytest.fixture
def token(module, gost, tmp_path):
    return Token(tmp_path / "token", module, gost)


@pytest.mark.parametrize("kind", ["gost2001", "gost256", "gost512"])
def test_each_gost_key_signs(module, pairs, kind, tmp_path):
    token = Token(tmp_path / "token", module, pairs(kind))
    arguments = "sign", SAMPLES / "declarations" / "declaration-1.xml", "--key", token.uri, "--force"
    message = eais(*arguments, env={"EAIS_KEY_PASSWORD": PIN}, text=False).stdout
    assert_openssl_accepts(message, read_certificate(pairs(kind).cert_der), tmp_path)


@pytest.mark.parametrize(
    "path",
    [
        "token=%D0%A2%D0%BE%D0%BA%D0%B5%D0%BD%201;id=%00%FF;type=private",
        "token=Токен 1;serial=0001;manufacturer=Test;model=Stand-in;object=key",
        "slot-id=7;slot-description=Reader;library-version=1;library-manufacturer=Test",
        "slot-id=007;library-version=01.00",
        "object=certificate;type=cert",
    ],
)
def test_selection(token, gost, path):
    assert load_signer(token.uri.replace(":", f":{path}", 1), password=PIN).certificate.der == gost.cert_der


def test_nothing_matches(token):
    with pytest.raises(ServiceError, match="present: Токен 1"):
        load_signer(token.uri.replace(":", ":serial=0002", 1), password=PIN)
    assert token.logins == ""
    with pytest.raises(CredentialError, match="the keys are: object=key;id=%00%FF"):
        load_signer(token.uri.replace(":", ":object=other", 1), password=PIN)


def test_a_certificate_from_outside_is_held_to_the_key(token, gost, tmp_path):
    token.set("no-cert")
    with pytest.raises(CredentialError, match="--cert"):
        load_signer(token.uri, password=PIN)
    with pytest.raises(CredentialError, match="does not match"):
        load_signer(token.uri, make_pair(tmp_path, "gost256").cert, password=PIN)
    assert_signs(load_signer(token.uri, gost.cert, password=PIN), tmp_path)


def test_threads_and_signers_share_one_login(token):
    def work(_):
        return b"SignatureValue" in sign(b"<Declaration/>", load_signer(token.uri, password=PIN))

    with ThreadPoolExecutor(8) as pool:
        assert all(pool.map(work, range(40)))
    assert token.logins == "+"


@pytest.mark.parametrize(("method", "opener"), [("fork", "parent"), ("fork", "worker"), ("spawn", "worker")])
def test_a_pool_of_processes(token, method, opener):
    assert run_pool(method, token.uri, PIN, opener) == ["signed"] * 8
    assert set(token.logins) == {"+"}


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_wrong_pin_reaches_the_token_once_from_a_whole_pool(token, method, tmp_path):
    assert run_pool(method, token.uri, "87654321") == ["PasswordError"] * 8
    with pytest.raises(PasswordError, match="refused before"):
        load_signer(token.uri, password="87654321")
    assert token.logins == "-"
    assert_signs(load_signer(token.uri, password=PIN), tmp_path)


def test_a_wrong_pin_does_not_ride_on_anothers_login(token, tmp_path):
    signer = load_signer(token.uri, password=PIN)
    with pytest.raises(PasswordError, match="wrong PIN") as caught:
        load_signer(token.uri, password="87654321")
    assert "87654321" not in str(caught.value)
    assert PIN not in repr(signer)
    assert_signs(signer, tmp_path)


@pytest.mark.parametrize("switch", ["reset", "always-authenticate"])
def test_a_pin_that_was_changed_is_not_retried_by_later_messages(token, switch):
    token.set(switch)
    signer = load_signer(token.uri, password=PIN)
    token.set(switch, pin="changed", logins="")
    for _ in range(3):
        with pytest.raises(PasswordError):
            sign(b"<Declaration/>", signer)
    assert token.logins == "-"


def test_a_refusal_is_noted_elsewhere_when_there_is_no_home(token, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_STATE_HOME", str(token.folder / "pin"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    for message in "will not be tried", f"delete {tmp_path}/eais-gateway-":
        with pytest.raises(PasswordError, match=message):
            load_signer(token.uri, password="87654321")


def test_no_try_is_spent_on_a_guess_nor_the_last_one_at_all(token):
    with pytest.raises(PasswordError, match="needs a PIN"):
        load_signer(token.uri)
    token.set("final-try")
    with pytest.raises(PasswordError, match="only one PIN try"):
        load_signer(token.uri, password=PIN)
    assert token.logins == ""


def test_unplugged_swapped_and_back(token, tmp_path):
    signer = load_signer(token.uri, password=PIN)
    token.set("unplugged", serial="0002")
    with pytest.raises(ServiceError, match="no longer present"):
        sign(b"<Declaration/>", signer)
    (token.folder / "unplugged").unlink()
    with pytest.raises(ServiceError, match="no longer present"):
        sign(b"<Declaration/>", signer)
    assert token.logins == "+"
    token.set(serial="0001")
    assert_signs(signer, tmp_path)


def test_a_keypad_needs_no_prompt(token, tmp_path):
    token.set("keypad")
    assert_signs(load_signer(token.uri, password=pytest.fail), tmp_path)


def test_what_a_keypad_cannot_mend_is_no_passing_failure(token):
    token.set("keypad", "mistyped")
    with pytest.raises(PasswordError, match="wrong PIN at the token's keypad"):
        load_signer(token.uri)
    (token.folder / "mistyped").unlink()
    token.set("always-authenticate")
    with pytest.raises(PasswordError, match="for each signature"):
        load_signer(token.uri)
    assert token.logins == "-+"


def test_a_token_that_reports_a_missing_attribute_by_its_length(token, tmp_path):
    token.set("quiet-attribute")
    assert_signs(load_signer(token.uri, password=PIN), tmp_path)


def test_the_pin_from_a_file(token, tmp_path):
    (tmp_path / "pin").write_bytes(f"{PIN}\r\n".encode("utf-16"))
    assert_signs(load_signer(f"{token.uri}&pin-source=file://{tmp_path}/pin"), tmp_path)


def test_a_missing_module(module, tmp_path):
    with pytest.raises(CredentialError, match="cannot be loaded"):
        load_signer(f"pkcs11:?module-path={tmp_path}/none.so", password=PIN)
