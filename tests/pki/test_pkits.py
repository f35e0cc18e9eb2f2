"""NIST's Public Key Interoperability Test Suite."""

import json
from datetime import datetime

import pytest

from gateway.cli.app import main
from gateway.pki.loading import load_certificates
from gateway.pki.objects.evidence import Evidence
from gateway.pki.question import PolicyInputs, Purpose, Question
from gateway.pki.settings import TrustSettings
from gateway.pki.trust import Trust
from gateway.report import Verdict, verdict_of
from tests.support.outside import corpus

FLAGS = {
    "initial_explicit_policy": "--explicit-policy",
    "initial_policy_mapping_inhibit": "--inhibit-policy-mapping",
    "initial_any_policy_inhibit": "--inhibit-any-policy",
}


@pytest.fixture(scope="module")
def suite():
    folder = corpus("pkits")
    listing = json.loads((folder / "cases.json").read_text())
    assert len(listing["cases"]) == 256
    return folder, folder / listing["trust_anchor"], listing["cases"]


def judge(trust, folder, case, evidence):
    moment = datetime.fromisoformat(case["validation_time"])
    inputs = PolicyInputs(
        policies=frozenset(case["initial_policy_set"]),
        explicit_policy=case["initial_explicit_policy"],
        inhibit_policy_mapping=case["initial_policy_mapping_inhibit"],
        inhibit_any_policy=case["initial_any_policy_inhibit"],
    )
    (certificate,) = load_certificates(folder / case["end_entity"])
    return trust.judge(
        Question(
            certificate=certificate,
            at=moment,
            now=moment,
            proven=False,
            purpose=Purpose.ANY,
            policy_inputs=inputs,
            evidence=evidence,
        )
    )


def is_valid(judgement):
    return verdict_of(judgement.checks) is Verdict.VALID


def test_every_case_agrees_and_its_evidence_is_enough(suite):
    folder, anchor, cases = suite
    bare = Trust(TrustSettings(anchors=(anchor,)))
    for case in cases:
        certs, crls = (tuple(folder / each for each in case[kind]) for kind in ("intermediates", "crls"))
        judgement = judge(
            Trust(TrustSettings(anchors=(anchor,), certs=certs, crls=crls)), folder, case, Evidence()
        )
        assert is_valid(judgement) == case["expected_valid"], (case["name"], judgement.checks)
        assert is_valid(judge(bare, folder, case, judgement.evidence)) == case["expected_valid"], case["name"]


def test_every_case_agrees_with_all_the_files_at_once(suite):
    folder, anchor, cases = suite
    trust = Trust(TrustSettings(anchors=(anchor,), certs=(folder / "certs",), crls=(folder / "crls",)))
    wrong = [c["name"] for c in cases if is_valid(judge(trust, folder, c, Evidence())) != c["expected_valid"]]
    assert wrong == []


def test_every_case_agrees_on_the_command_line(suite, capsys):
    folder, anchor, cases = suite
    for case in cases:
        arguments = ["cert", "verify", folder / case["end_entity"], "--trust", anchor, "--json"]
        arguments += ["--at", case["validation_time"], *(flag for key, flag in FLAGS.items() if case[key])]
        arguments += [f"--certs={folder / each}" for each in case["intermediates"]]
        arguments += [f"--crl={folder / each}" for each in case["crls"]]
        arguments += [f"--policy={each}" for each in case["initial_policy_set"]]
        arguments += [] if case["require_revocation"] else ["--no-revocation"]
        with pytest.raises(SystemExit) as ended:
            main([str(each) for each in arguments])
        verdict = json.loads(capsys.readouterr().out)["verdict"]
        assert ended.value.code == {"valid": 0, "invalid": 1, "indeterminate": 3}[verdict]
        assert (verdict == "valid") == case["expected_valid"], case["name"]
