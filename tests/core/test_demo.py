import shlex

import gateway
from tests.support.command import eais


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
    assert statuses == {"validate": 1, "sign": 0, "verify": 0, "status": 0}

    assert eais("demo", cwd=tmp_path).stdout.count("delivered") == 2
    assert {path: path.read_bytes() for path in outbox.glob("*.xml")} == delivered


def test_the_demo_leaves_another_configuration_alone(tmp_path):
    (tmp_path / "gateway.toml").write_text("# mine")
    assert "would be overwritten" in eais("demo", "--dir", tmp_path, status=2).stderr
    assert [each.name for each in tmp_path.iterdir()] == ["gateway.toml"]
