import os
import pty
import subprocess

import pytest

from gateway.errors import InputError, PasswordError
from gateway.keys.loading import load_signer
from gateway.keys.passwords import read_password_file
from tests.support.command import EAIS, eais
from tests.support.keys import PASSWORD, make_pair
from tests.support.outside import SAMPLES

DOCUMENT = SAMPLES / "declarations" / "declaration-1.xml"


@pytest.fixture
def pfx(gost, tmp_path):
    (tmp_path / "key.pfx").write_bytes(gost.pfx())
    return tmp_path / "key.pfx"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("end", ["", "\n", "\r\n", "\r\n  \r\n"])
@pytest.mark.parametrize("password", [PASSWORD, " spaced ", "1234"])
def test_a_password_file(tmp_path, encoding, end, password):
    (tmp_path / "file").write_bytes((password + end).encode(encoding))
    assert read_password_file(tmp_path / "file") == password


@pytest.mark.parametrize(
    ("data", "message"), [(b"one\ntwo", "more than one line"), (b"\xcf\xe0\xf0", "1251")]
)
def test_an_ambiguous_password_file(tmp_path, data, message):
    (tmp_path / "file").write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_password_file(tmp_path / "file")


def test_each_form_of_the_argument(gost, pfx, monkeypatch):
    with pytest.raises(PasswordError, match="needs a password; set EAIS_KEY_PASSWORD"):
        load_signer(pfx)
    monkeypatch.setenv("EAIS_KEY_PASSWORD", PASSWORD)
    for password in None, PASSWORD, PASSWORD.encode(), lambda: PASSWORD:
        assert load_signer(pfx, password=password).certificate.der == gost.cert_der
    assert load_signer(gost.pfx(password="")).certificate.der == gost.cert_der
    with pytest.raises(PasswordError, match="wrong password"):
        load_signer(pfx, password=b"\xff")


def test_a_stray_space_is_pointed_out(pfx):
    with pytest.raises(PasswordError, match="ends with a space"):
        load_signer(pfx, password=f"{PASSWORD} ")


def test_nobody_is_asked_unless_a_password_is_needed(gost, pfx):
    asked = []

    def ask():
        asked.append(True)
        return "another"

    load_signer(gost.key, gost.cert, password=ask)
    load_signer(gost.pfx(password=""), password=ask)
    assert not asked
    with pytest.raises(PasswordError, match="wrong password"):
        load_signer(pfx, password=ask)
    assert asked == [True]


def test_the_file_outranks_the_variable(pfx, tmp_path):
    (tmp_path / "password").write_bytes(f"{PASSWORD}\r\n".encode("utf-16"))
    wrong = {"EAIS_KEY_PASSWORD": "s3cret"}
    result = eais("sign", DOCUMENT, "--key", pfx, "-o", tmp_path / "out", env=wrong, status=2)
    assert "wrong password" in result.stderr
    assert "s3cret" not in result.stderr
    assert not (tmp_path / "out").exists()
    options = "--password-file", tmp_path / "password"
    assert "SignatureValue" in eais("sign", DOCUMENT, "--key", pfx, *options, env=wrong).stdout


def test_without_a_terminal_there_is_no_prompt(pfx):
    assert "needs a password" in eais("sign", DOCUMENT, "--key", pfx, status=2).stderr


def test_the_prompt_does_not_echo(pfx):
    terminal, line = pty.openpty()
    command = [*EAIS, "sign", DOCUMENT, "--key", pfx]
    options = {"start_new_session": True, "env": {**os.environ, "PYTHONUTF8": "1"}}
    with subprocess.Popen(command, stdin=line, stderr=line, stdout=subprocess.PIPE, **options) as process:
        os.close(line)
        shown = b""
        while b"Password or PIN" not in shown:
            shown += os.read(terminal, 1000)
        os.write(terminal, f"{PASSWORD}\n".encode())
        shown += os.read(terminal, 1000)
        assert b"SignatureValue" in process.communicate(timeout=120)[0]
    os.close(terminal)
    assert PASSWORD.encode() not in shown


def test_a_certificate_not_meant_for_signing_needs_force(tmp_path):
    pair = make_pair(tmp_path, "gost256", "-addext", "keyUsage=keyAgreement")
    arguments = "sign", DOCUMENT, "--key", pair.key, "--cert", pair.cert
    assert "not meant for signing" in eais(*arguments, status=2).stderr
    assert "SignatureValue" in eais(*arguments, "--force").stdout
