import json
import shlex

import pytest

import gateway
from gateway.sandbox.ca import SandboxCa
from gateway.sandbox.examples import COMPANY_INN, CUSTOMS_INN
from gateway.sandbox.starter import demo_declaration
from tests.support.command import eais
from tests.support.outside import corpus


def test_the_demo_and_the_commands_that_it_suggests(tmp_path):
    output = eais("demo", cwd=tmp_path).stdout
    assert "found '0901'; expected 10 digits" in output
    assert "was revoked on 2025-03-01" in output
    assert "not an official one" in output

    pki, outbox = tmp_path / "eais-demo" / "pki", tmp_path / "eais-demo" / "outbox"
    verifier = gateway.Verifier(trust=pki / "root.pem", certs=pki / "ca.pem", crls=pki)
    delivered = {path: path.read_bytes() for path in outbox.glob("*.xml")}
    # The client's message needs the authority, which has stopped.
    assert sorted(verifier.verify(each).verdict for each in delivered.values()) == ["indeterminate", "valid"]

    suggested = [shlex.split(line)[1:] for line in output.partition("Try next:")[2].strip().splitlines()]
    statuses = {each[0]: eais(*each, cwd=tmp_path, status=None).returncode for each in suggested[:-1]}
    assert statuses == {"validate": 1, "sign": 0, "verify": 0, "declarations": 0, "status": 0}

    assert eais("demo", cwd=tmp_path).stdout.count("delivered") == 2
    assert {path: path.read_bytes() for path in outbox.glob("*.xml")} == delivered


def test_the_demo_leaves_another_configuration_alone(tmp_path):
    (tmp_path / "gateway.toml").write_text("# mine")
    assert "would be overwritten" in eais("demo", "--dir", tmp_path, status=2).stderr
    assert [each.name for each in tmp_path.iterdir()] == ["gateway.toml"]


@pytest.mark.parametrize("album", [None, "album-5.23.0"])
def test_one_declaration_is_released_and_one_refused(tmp_path, album):
    output = eais("demo", "--dir", tmp_path, *(("--schemas", corpus(album)) if album else ())).stdout
    listed = json.loads(eais("declarations", "--json", cwd=tmp_path).stdout)["declarations"]
    refused, released = sorted(listed, key=lambda each: each["state"])
    assert (refused["state"], released["state"]) == ("refused", "released")
    assert refused["result_text"] in output
    assert f"registered as {released['registration_number']}" in output
    answers = [path.read_text() for path in (tmp_path / "received").glob("*.xml")]
    assert {("urn:customs.ru:Information:" in each, "stand-in" in each) for each in answers} == {
        (bool(album), not album)
    }


@pytest.mark.parametrize("command", [("init",), ("demo", "--dir")])
def test_the_written_configuration_takes_answers_only_from_the_sandboxs_customs(tmp_path, command):
    eais(*command, tmp_path)
    for name, inn, status in (("stranger", COMPANY_INN, 1), ("customs", CUSTOMS_INN, 0)):
        signer = SandboxCa.open(tmp_path / "pki").issue(name, innle=inn)
        (tmp_path / name).write_bytes(gateway.sign(demo_declaration(), signer))
        told = eais("submit", name, cwd=tmp_path, status=status).stdout
        assert ("is not in signed_by" in told) == bool(status)
