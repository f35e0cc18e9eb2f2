"""Messages that OpenSSL's GOST engine signed, through the command."""

import json

import pytest

from tests.support.command import eais
from tests.support.outside import SAMPLES

SIGNED = SAMPLES / "signed"
EXPECTED = json.loads((SIGNED / "expected.json").read_text())
PKI = SIGNED / "pki"
AT = ("--at", "2027-01-01")
TRUST = ("--trust", PKI / "root.pem", "--certs", PKI / "ca.pem", "--crl", PKI, *AT)
REASONS = {
    "changed-content.xml": ("content_digest_mismatch", "EAIS 10.3.2"),
    "enveloped-part-changed-inside.xml": ("content_digest_mismatch", "EAIS 10.3.3"),
    "changed-principal.xml": ("key_info_digest_mismatch", "EAIS 10.3.1"),
    "other-key.xml": ("signer_mismatch", "EAIS 10.4.4"),
}


def verify_all(*options, env=None):
    result = eais("verify", *EXPECTED, "--json", *options, cwd=SIGNED, status=1, env=env)
    return {report["file"]: report for report in map(json.loads, result.stdout.splitlines())}


@pytest.fixture(scope="module")
def reports():
    return verify_all(*TRUST)


@pytest.mark.parametrize("name", EXPECTED)
def test_verdict_and_integrity(reports, name):
    assert reports[name]["verdict"] == EXPECTED[name]["verdict"]
    assert [each["intact"] for each in reports[name]["signatures"]] == EXPECTED[name]["intact"]


def test_the_fallbacks_give_the_same_reports(reports):
    assert verify_all(*TRUST, env={"EAIS_GOST_PROVIDER": "libgcrypt", "EAIS_PURE_PYTHON": "1"}) == reports


@pytest.mark.parametrize("name", REASONS)
def test_reason_and_clause(reports, name):
    checks = reports[name]["signatures"][0]["checks"]
    assert REASONS[name] in [
        (each["reason"], each["clause"]) for each in checks if each["status"] == "failed"
    ]


def test_every_problem_has_a_reason_and_a_clause(reports):
    checks = [
        check for report in reports.values() for each in report["signatures"] for check in each["checks"]
    ]
    problems = [check for check in checks if check["status"] in ("failed", "indeterminate")]
    assert len(problems) > 8
    assert [check for check in problems if not (check["reason"] and check["clause"])] == []


def test_without_an_anchor_nothing_is_valid():
    for name, report in verify_all(*AT).items():
        assert report["verdict"] != "valid"
        assert [each["intact"] for each in report["signatures"]] == EXPECTED[name]["intact"]


def test_the_report_names_the_time_that_was_used(reports):
    (stamped,) = reports["enveloping-time-stamped.xml"]["signatures"]
    assert (stamped["time_source"], stamped["judged_at"]) == ("timestamp", stamped["timestamps"][0]["time"])
    assert stamped["timestamps"][0]["intact"] is True
    assert reports["enveloping-256.xml"]["signatures"][0]["time_source"] == "claimed"


def test_a_signed_part_is_flagged(reports):
    assert {name for name, report in reports.items() if report["partial"]} == {
        name for name in EXPECTED if "-part" in name
    }
    assert "VALID, for a part only" in eais("verify", SIGNED / "enveloped-part.xml", *TRUST).stdout


def test_the_terminal_report_says_who_when_and_what():
    text = eais("verify", SIGNED / "enveloped-part.xml", SIGNED / "enveloping-2001.xml", *TRUST).stdout
    for expected in (
        "VALID",
        "ООО Пример",
        "2026-12-20",
        "only the element Goods at /Cargo/Goods[1]",
        "withdrawn",
    ):
        assert expected in text


@pytest.mark.parametrize(("name", "status"), [("enveloped.xml", 0), ("revoked.xml", 1), ("untrusted.xml", 3)])
def test_exit_status_and_extraction(name, status, tmp_path):
    eais("verify", SIGNED / name, *TRUST, "--extract", tmp_path / "out.xml", status=status)
    assert (tmp_path / "out.xml").exists() == (status == 0)


def test_an_unreadable_file_does_not_stop_the_rest(tmp_path):
    (tmp_path / "cut.xml").write_bytes((SIGNED / "enveloped.xml").read_bytes()[:900])
    files = (tmp_path / "cut.xml", tmp_path / "absent.xml", SIGNED / "enveloped.xml")
    result = eais("verify", *files, *TRUST, "--json", status=2)
    assert [json.loads(line)["verdict"] for line in result.stdout.splitlines()] == [
        "invalid",
        "invalid",
        "valid",
    ]
    assert "cut.xml: the XML is not well-formed" in result.stderr


def test_canon_prints_the_octets_and_nothing_more():
    case = json.loads((SAMPLES / "transform.json").read_text())[10]
    assert eais("canon", "-", input=case["input"].encode(), text=False).stdout == case["output"].encode()
