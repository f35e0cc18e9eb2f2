import stat
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import pytest
from asn1crypto import crl

from gateway.errors import InputError, UsageError
from gateway.keys.loading import load_signer
from gateway.sandbox.ca import SandboxCa
from tests.support.outside import openssl
from tests.support.sandbox import COMPANY_INN, PERSON_INN, PERSON_SNILS, declarant, make_ca, signer_files


def openssl_verify(ca, certificate, *more):
    crls = [part for path in ca.crl_paths for part in ("-CRLfile", path)]
    trust = "-CAfile", ca.root_path, "-untrusted", ca.ca_path
    result = openssl(
        "verify", "-x509_strict", "-crl_check_all", *trust, *crls, *more, certificate, check=False
    )
    return (result.stdout + result.stderr).decode()


def listed(der):
    entries = crl.CertificateList.load(der)["tbs_cert_list"]["revoked_certificates"]
    return {entry["user_certificate"].native for entry in entries}


@pytest.mark.parametrize("algorithm", ["gost256", "gost512", "gost2001", "rsa", "ecdsa"])
def test_openssl_accepts_the_chain_until_it_is_revoked(tmp_path, algorithm):
    ca = make_ca(tmp_path, algorithm=algorithm, url="http://127.0.0.1:1")
    signer = declarant(ca)
    key, certificate = signer_files(signer, tmp_path)
    assert openssl_verify(ca, certificate).endswith(": OK\n")
    public = openssl("pkey", "-in", key, "-pubout").stdout
    assert public == openssl("x509", "-in", certificate, "-noout", "-pubkey").stdout

    ca.revoke(signer.certificate, reason="key_compromise")
    assert "error 23 at 0 depth" in openssl_verify(ca, certificate)
    shown = openssl("crl", "-inform", "DER", "-in", ca.crl_paths[1], "-CAfile", ca.ca_path, "-noout", "-text")
    assert b"verify OK" in shown.stderr
    assert b"Key Compromise" in shown.stdout


def test_a_revoked_issuing_ca_stays_revoked_after_a_move(tmp_path):
    ca = make_ca(tmp_path)
    _, certificate = signer_files(declarant(ca), tmp_path)
    ca.revoke(ca.issuing.certificate)
    ca.move_to("http://127.0.0.1:2")
    assert "error 23 at 1 depth" in openssl_verify(ca, certificate)


def test_a_folder_left_alone_for_years_still_works(tmp_path):
    ca = make_ca(tmp_path)
    _, certificate = signer_files(declarant(ca), tmp_path)
    later = datetime.now(UTC) + timedelta(days=1000)
    assert openssl_verify(ca, certificate, "-attime", int(later.timestamp())).endswith(": OK\n")


def test_certificates_look_like_qualified_ones(tmp_path):
    signer = declarant(make_ca(tmp_path), "Тестовый декларант")
    key, path = signer_files(signer, tmp_path)
    certificate = load_signer(key, path).certificate
    assert (certificate.innle, certificate.inn, certificate.snils) == (COMPANY_INN, PERSON_INN, PERSON_SNILS)
    assert "sandbox" in str(certificate.subject)
    text = openssl("x509", "-in", path, "-noout", "-text", "-nameopt", "utf8").stdout.decode()
    for expected in ("Тестовый декларант", "Signing Tool of Subject", "Signing Tool of Issuer", "KC1"):
        assert expected in text


def test_keys_are_private(tmp_path):
    ca = make_ca(tmp_path)
    signer_files(ca.time_stamper(), tmp_path)
    assert [stat.S_IMODE(key.stat().st_mode) for key in tmp_path.rglob("*.key")] == [0o600] * 4


def test_a_crl_lists_what_was_revoked_by_its_time(tmp_path):
    ca = make_ca(tmp_path)
    certificate, when = declarant(ca).certificate, datetime(2030, 1, 1, tzinfo=UTC)
    ca.revoke(certificate, when=when)
    assert ca.revoke(certificate, when=when + timedelta(days=1)).when == when
    assert listed(ca.crl(now=when - timedelta(seconds=1))) == set()
    assert listed(SandboxCa.open(ca.folder).crl(now=when)) == {certificate.serial}


def test_processes_that_share_a_folder_lose_nothing(tmp_path):
    script = """
import sys
from gateway.sandbox.ca import SandboxCa
ca = SandboxCa.create(sys.argv[1], exist_ok=True)
for _ in range(15):
    print(ca.revoke(ca.issue("Test Signer").certificate).serial)
"""
    command = [sys.executable, "-c", script, tmp_path]
    workers = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(3)]
    serials = {int(line) for worker in workers for line in worker.communicate()[0].split()}
    assert len(serials) == 45
    assert listed((tmp_path / "ca.crl").read_bytes()) == serials


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inn": "123"}, "12 digits"),
        ({"snils": "٠" * 11}, "11 digits"),
        ({"algorithm": "rot13"}, "choose from gost256"),
        ({"key_usage": ["flying"]}, "key usage"),
        ({"policies": ["nonsense"]}, "policy"),
        (
            {"not_before": datetime(2031, 1, 1, tzinfo=UTC), "not_after": datetime(2030, 1, 1, tzinfo=UTC)},
            "expire",
        ),
    ],
)
def test_a_bad_request_is_refused(tmp_path, options, message):
    with pytest.raises(UsageError, match=message):
        make_ca(tmp_path).issue("Test Signer", **options)


def test_nothing_is_overwritten_or_taken_for_its_own(tmp_path):
    ca = make_ca(tmp_path)
    with pytest.raises(UsageError, match="already holds"):
        make_ca(tmp_path)
    (tmp_path / "root.pem").write_text("precious")
    with pytest.raises(UsageError, match="would be overwritten"):
        SandboxCa.create(tmp_path)
    with pytest.raises(UsageError, match="holds no sandbox"):
        SandboxCa.open(tmp_path)
    with pytest.raises(UsageError, match="did not issue"):
        ca.revoke(declarant(make_ca(tmp_path / "other")).certificate)
    (ca.folder / "register.json").write_text("[]")
    with pytest.raises(InputError, match="damaged"):
        SandboxCa.open(ca.folder)
