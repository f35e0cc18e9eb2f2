import shlex
import sys
import time
from pathlib import Path

import pytest

from gateway.errors import CredentialError, InputError, PasswordError, RejectedError, ServiceError, UsageError
from gateway.keys.loading import load_signer, names_file
from gateway.signing import sign
from tests.support.command import eais
from tests.support.keys import PASSWORD, assert_openssl_accepts, make_pair
from tests.support.outside import ROOT, SAMPLES

DOCUMENT = b"<Declaration>1</Declaration>"


@pytest.fixture(autouse=True)
def gost_engine(monkeypatch):
    monkeypatch.setenv("OPENSSL_CONF", str(ROOT / "tests" / "support" / "openssl-gost.cnf"))


def cms(pair, *options, key=None):
    return [
        "openssl",
        "cms",
        "-sign",
        "-binary",
        "-signer",
        str(pair.cert),
        "-inkey",
        str(key or pair.key),
        *options,
    ]


def python(code, *arguments):
    return [sys.executable, "-S", "-c", f"import os, sys, time\n{code}", *map(str, arguments)]


@pytest.mark.parametrize("kind", ["gost2001", "gost256", "gost512"])
@pytest.mark.parametrize("options", ["-outform der", "-outform pem -cades -in {input} -out {output}"])
def test_openssl_signs(pairs, kind, options, tmp_path):
    signer = load_signer(cms(pairs(kind), *options.split()), pairs(kind).cert)
    assert_openssl_accepts(sign(DOCUMENT, signer), signer.certificate, tmp_path)


def test_from_the_command_line_with_a_password(gost, tmp_path):
    key, password, out = tmp_path / "ключ 1.pem", tmp_path / "password", tmp_path / "out.xml"
    key.write_bytes(gost.encrypted())
    password.write_text(PASSWORD, "utf-8")
    command = "command:" + shlex.join(
        cms(gost, "-outform", "der", "-passin", "env:EAIS_KEY_PASSWORD", key=key)
    )
    assert not names_file(command)
    options = "--key", command, "--cert", gost.cert, "--password-file", password, "-o", out
    eais("sign", SAMPLES / "declarations" / "declaration-1.xml", *options)
    assert_openssl_accepts(out.read_bytes(), load_signer(gost.key, gost.cert).certificate, tmp_path)


def test_the_result_is_verified_before_use(gost, tmp_path):
    stranger = make_pair(tmp_path, "gost256")
    for command in cms(stranger, "-outform", "der"), cms(gost, "-outform", "der", "-in", str(gost.cert)):
        with pytest.raises(RejectedError, match="does not hold"):
            sign(DOCUMENT, load_signer(command, gost.cert))
    with pytest.raises(InputError, match="not a CMS"):
        sign(DOCUMENT, load_signer(["cat", str(gost.cert)], gost.cert))


def test_the_signer_is_the_leaf_of_a_bundle(gost, tmp_path):
    leaf = make_pair(tmp_path, "p256", "-CA", gost.cert, "-CAkey", gost.key, name="Test Leaf")
    signer = load_signer(["true"], gost.cert.read_bytes() + leaf.cert.read_bytes())
    assert [each.subject.short for each in (signer.certificate, *signer.chain)] == [
        "Test Leaf",
        "Test Declarant",
    ]


def test_there_is_no_shell(gost):
    words = shlex.join(python("sys.exit(repr(sys.argv[1:]))"))
    with pytest.raises(ServiceError) as caught:
        load_signer(f"command:{words} $HOME * ; 'a b' {{other}}", gost.cert).sign_cms([])
    assert str(caught.value).endswith("status 1: ['$HOME', '*', ';', 'a b', '{other}']")


def test_a_time_out_ends_the_children_too_and_leaves_no_files(gost, tmp_path):
    note = tmp_path / "note"
    code = "if not os.fork(): open(sys.argv[1], 'w').write(f'{os.getpid()} {sys.argv[2]}')\ntime.sleep(120)"
    with pytest.raises(ServiceError, match="within 3 seconds"):
        load_signer(python(code, note, "{input}"), gost.cert, timeout=3).sign_cms([b"content"])
    child, content = note.read_text().split(maxsplit=1)
    assert not Path(content).parent.exists()
    for _ in range(1000):
        try:
            if ") Z " in Path(f"/proc/{child}/stat").read_text():
                return
        except (FileNotFoundError, ProcessLookupError):
            return
        time.sleep(0.01)
    pytest.fail("the child is still running")


@pytest.mark.parametrize("target", ["sys.stdout", "sys.stderr", "open(sys.argv[1], 'w')"])
def test_the_output_limit(gost, target):
    command = python(f"print('x' * 2**21, file={target}, flush=True); time.sleep(120)", "{output}")
    with pytest.raises(CredentialError, match="more than the limit of 1 MiB"):
        load_signer(command, gost.cert).sign_cms([])


@pytest.mark.parametrize(
    ("command", "error", "message"),
    [
        (["false"], ServiceError, "ended with status 1"),
        (python("os.kill(os.getpid(), 9)"), ServiceError, "killed by signal 9"),
        (["true"], CredentialError, "no CMS .* on its standard output"),
        (["true", "{output}"], CredentialError, "no CMS .* in {output}"),
        (["no-such-signer", "-pin", "1234"], CredentialError, "no-such-signer was not found"),
        ("command:", UsageError, "empty"),
        ("command:a 'b", UsageError, "cannot be split"),
    ],
)
def test_failures(gost, command, error, message):
    with pytest.raises(error, match=message):
        load_signer(command, gost.cert).sign_cms([bytes(2**20)])


def test_the_certificate_is_required():
    with pytest.raises(CredentialError, match="--cert"):
        load_signer("command:true")


def test_a_refused_pin_is_neither_retried_nor_quoted(gost, tmp_path):
    code = (
        "open(sys.argv[1], 'a').write('run ')\n"
        "sys.exit(f'{sys.argv[3]} {os.environ[\"EAIS_KEY_PASSWORD\"]} [ErrorCode: 0x8010006b]')"
    )
    signer = load_signer(python(code, tmp_path / "runs", "-pin", "4321"), gost.cert, password="s3cret")
    for _ in range(2):
        with pytest.raises(PasswordError, match=r"not run again: \*\*\* \*\*\* \[Error"):
            signer.sign_cms([])
    assert (tmp_path / "runs").read_text() == "run "
