import shlex
import subprocess
from contextlib import contextmanager
from itertools import takewhile

import pytest

from gateway.keys.loading import load_signer
from gateway.sandbox.ca import SandboxCa
from gateway.signing import sign
from gateway.verifier import Verifier
from tests.support.command import EAIS, eais
from tests.support.sandbox import COMPANY_INN, declarant, make_ca, services, trust_options


@contextmanager
def running(*arguments):
    with subprocess.Popen(
        [*EAIS, "sandbox", *map(str, arguments)], stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            yield "".join(takewhile(lambda line: "Ctrl+C" not in line, process.stdout))
        finally:
            process.terminate()
    assert process.returncode == 0


def test_the_printed_commands_work(tmp_path):
    with running("--dir", tmp_path / "a box", "--port", 0) as welcome:
        lines = welcome.partition("terminal:")[2].replace("\\\n", "").strip().splitlines()
        (folder,), signing, verifying, revoking, again = (shlex.split(line)[1:] for line in lines)
        eais(*signing, cwd=folder)
        assert "proven by a time stamp" in eais(*verifying, cwd=folder).stdout
        eais(*revoking, cwd=folder)
        assert "revoked" in eais(*again, cwd=folder, status=1).stdout
    with running("--dir", folder) as second:
        assert second.splitlines()[0] == welcome.splitlines()[0]
    assert "uses gost256" in eais("sandbox", "--dir", folder, "--algorithm", "rsa", status=2).stderr


def test_issue_and_revoke_need_no_server(tmp_path):
    arguments = (
        "sandbox",
        "--dir",
        "box",
        "issue",
        "Тест",
        "--innle",
        COMPANY_INN,
        "--snils",
        "000-000-001 01",
    )
    eais(*arguments, cwd=tmp_path)
    signer = load_signer(tmp_path / "signer.key", tmp_path / "signer.pem")
    assert (signer.certificate.innle, signer.certificate.snils) == (COMPANY_INN, "00000000101")
    assert "signer.key exists" in eais(*arguments, cwd=tmp_path, status=2).stderr
    ca, signed = SandboxCa.open(tmp_path / "box"), sign(b"<a/>", signer)
    assert Verifier(**trust_options(ca)).verify(signed).verdict == "valid"
    eais("sandbox", "revoke", "signer.pem", "--dir", "box", "--at", "2020-01-01", cwd=tmp_path)
    assert Verifier(**trust_options(ca)).verify(signed).verdict == "invalid"


@pytest.mark.parametrize("algorithm", ["bign128", "bign192", "bign256"])
def test_bign_works_from_the_root_to_the_time_stamp(tmp_path, algorithm):
    with services(make_ca(tmp_path, algorithm=algorithm)) as server:
        signed = sign(
            b"<a/>", declarant(server.ca), format="cades", packaging="enveloping", tsa=server.tsa_url
        )
        report = Verifier(trust=server.ca.root_path, certs=server.ca.ca_path, fetch=True).verify(signed)
    assert (report.verdict, report.signatures[0].time_source) == ("valid", "timestamp")
