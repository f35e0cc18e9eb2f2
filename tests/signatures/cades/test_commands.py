"""sign, countersign, extend and verify, as a user runs them."""

import json
import shlex

import pytest

from tests.support.cades import CONTENT
from tests.support.command import eais
from tests.support.outside import tool
from tests.support.sandbox import signer_files


@pytest.fixture
def key(world, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.pdf").write_bytes(CONTENT)
    key, cert = signer_files(world.signer, tmp_path)
    return "--key", key, "--cert", cert


def test_a_detached_signature_from_b_to_a_renewed_archive(world, key, tmp_path):
    content, trust = ("--content", "a.pdf"), ("--trust", world.ca.root_path)
    (tmp_path / "policy.txt").write_text("Sign with care.")
    policy = "--policy", "2.999.7", "--policy-file", "policy.txt", "--store-policy"
    eais("sign", "a.pdf", *key, "--format", "cades", "--packaging", "detached", *policy, "-o", "a.sig")
    eais("sign", "a.sig", "--cosign", *key, *content, "--role", "Broker", "-o", "a.sig")
    eais("countersign", "a.sig", *key, *content, "--signature", "2", "--commitment", "receipt", "-o", "a.sig")
    for _ in range(2):
        eais(
            "extend",
            "a.sig",
            "--level",
            "lta",
            "--tsa",
            world.tsa,
            *content,
            *trust,
            "--fetch",
            "-o",
            "a.sig",
        )
    expired = f"{world.signer.certificate.not_after.year + 1}-12-31"
    result = eais("verify", "a.sig", *content, *trust, "--at", expired, "--profile", "B-LTA", "--json")
    first, second = json.loads(result.stdout)["signatures"]
    assert [each["kind"] for each in first["timestamps"]] == [
        "signature-time-stamp",
        *["archive-time-stamp-v3"] * 2,
    ]
    assert second["attributes"] == [["claimed role", "Broker"]]
    assert second["countersignatures"][0]["attributes"] == [["commitment", "receipt"]]


def test_a_profile_is_signed_to_and_a_missed_one_exits_1(world, key):
    trust = "--trust", world.ca.root_path, "--certs", world.ca.ca_path, "--fetch"
    eais("sign", "a.pdf", *key, "--format", "cades", "--profile", "sdeir-level1", *trust, "-o", "a.p7m")
    shown = eais("verify", "a.p7m", *trust, "--profile", "sdeir-level1").stdout
    assert "application/pdf" in shown
    assert all(f"Recommendation 37, T{number}]" in shown for number in range(1, 19))
    assert "no SignatureTimeStamp" in eais("verify", "a.p7m", *trust, "--profile", "B-T", status=1).stdout


def test_content_can_come_through_a_pipe(world, key):
    arguments = "--format", "cades", "--packaging", "detached", "--level", "LTA", "--tsa", world.tsa
    signed = eais(
        "sign", "-", *key, *arguments, "--trust", world.ca.root_path, "--fetch", input=CONTENT, text=False
    )
    assert world.offline().verify(signed.stdout, content=CONTENT).verdict == "valid"


def test_an_external_command_signs_if_it_makes_cades(world, key, tmp_path):
    key_path, cert = signer_files(world.ca.issue("Test Outsider", algorithm="ecdsa"), tmp_path, "outside")
    command = [
        tool("openssl"),
        "cms",
        "-sign",
        "-binary",
        "-outform",
        "DER",
        "-signer",
        cert,
        "-inkey",
        key_path,
    ]
    line, rest = "command:" + shlex.join(map(str, command)), ("--cert", cert, "--format", "cades")
    assert "plain CMS" in eais("sign", "a.pdf", "--key", line, *rest, status=1).stderr
    signed = eais("sign", "a.pdf", "--key", line + " -cades", *rest, "--tsa", world.tsa, text=False).stdout
    assert world.verify(signed, "B-T").verdict == "valid"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--format", "cades", "--packaging", "detached", "-o", "a.pdf"], "its own content"),
        (["--format", "cades", "--packaging", "enveloped"], "whole file"),
        (["--format", "cades", "--policy", "2.999"], "--policy-file"),
        (["--role", "Broker"], "cades or xades"),
        (["--cosign"], "neither XML nor a CMS"),
    ],
)
def test_wrong_usage_exits_2_and_loses_nothing(key, tmp_path, arguments, message):
    assert message in eais("sign", "a.pdf", *key, *arguments, status=2).stderr
    assert (tmp_path / "a.pdf").read_bytes() == CONTENT
