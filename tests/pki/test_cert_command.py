import json
from datetime import UTC, datetime

import pytest

from gateway.cli.options.trust import parse_time
from gateway.errors import UsageError
from tests.support import sandbox
from tests.support.command import eais
from tests.support.pki import entry, new_root

ROOT = new_root()
CA = ROOT.issue_ca()
SIGNER = CA.issue("Test\x1b[2J\nSigner")


@pytest.fixture
def run(tmp_path):
    files = {"root.pem": ROOT.pem, "chain.pem": CA.pem + SIGNER.pem, "two.pem": SIGNER.pem + CA.issue().pem}
    files |= {"root.crl": ROOT.crl(0, 400), "ca.crl": CA.crl(200, 400, entry(SIGNER, 100))}
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    return lambda line, **options: eais("cert", *line.split(), cwd=tmp_path, **options)


def test_verify_gives_each_exit_status(run):
    assert "revoked_later" in run("verify chain.pem --trust root.pem --crl . --at 2020-02-01").stdout
    assert "INVALID" in run("verify chain.pem --trust root.pem --crl . --at 2020-06-01", status=1).stdout
    report = json.loads(run("verify chain.pem --trust root.pem --json", status=3).stdout)
    assert (report["verdict"], len(report["chain"])) == ("indeterminate", 3)
    run("verify chain.pem --trust root.pem --no-revocation --purpose timestamping", status=1)


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("verify two.pem", "not one chain"),
        ("verify chain.pem --policy KC1", "not an OID"),
        ("verify chain.pem --trust root.crl", "root.crl holds no certificate"),
        ("verify chain.pem --crl missing.crl", "cannot read missing.crl"),
    ],
)
def test_mistakes_are_named(run, line, complaint):
    assert complaint in run(line, status=2).stderr


def test_show_goes_on_after_a_bad_file_and_keeps_text_harmless(run):
    printed = run("show missing.pem chain.pem", status=2).stdout
    assert "Test\\x1b[2J\\nSigner" in printed
    assert "\x1b" not in printed


def test_show_lists_a_crl(run):
    (listed,) = json.loads(run("show ca.crl --json").stdout)["revoked"]
    assert int(listed.pop("serial"), 16) == SIGNER.native.serial_number
    assert listed == {"date": "2020-04-10T00:00:00+00:00", "reason": "key_compromise"}


def test_the_sandbox_end_to_end(tmp_path):
    ca = sandbox.make_ca(tmp_path)
    with sandbox.services(ca):
        signer = sandbox.declarant(ca)
        _, path = sandbox.signer_files(signer, tmp_path)
        command = "cert", "verify", path, "--trust", ca.root_path, "--certs", ca.ca_path, "--fetch"
        eais(*command)
        ca.revoke(signer.certificate)
        eais(*command, status=1)
    shown = json.loads(eais("cert", "show", "-", "--json", input=path.read_text()).stdout)
    assert (shown["innle"], shown["inn"], shown["snils"]) == (
        sandbox.COMPANY_INN,
        sandbox.PERSON_INN,
        sandbox.PERSON_SNILS,
    )


@pytest.mark.parametrize(
    "text", ["2025-03-01", "2025-03-01T03:00:00+03:00", " 2025-03-01 00:00 ", "2025-03-01t00:00z"]
)
def test_times(text):
    assert parse_time(text) == datetime(2025, 3, 1, tzinfo=UTC)


@pytest.mark.parametrize("text", ["", "01.03.2025", "0001-01-01T00:00+03:00", "9999-12-31"])
def test_times_that_are_refused(text):
    with pytest.raises(UsageError):
        parse_time(text)
