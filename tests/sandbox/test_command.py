import json
import re
import shlex
import socket
import subprocess
import uuid
from contextlib import contextmanager
from datetime import UTC, datetime
from itertools import takewhile

import pytest

from gateway.customs import envelope
from gateway.keys.loading import load_signer
from gateway.net import exchange
from gateway.sandbox.ca import SandboxCa
from gateway.sandbox.starter import demo_declaration
from gateway.signing import sign
from gateway.verifier import Verifier
from tests.support.command import EAIS, eais
from tests.support.sandbox import (
    COMPANY_INN,
    PERSON_INN,
    declarant,
    make_ca,
    representative,
    services,
    trust_arguments,
    trust_options,
)


@contextmanager
def running(*arguments, cwd=None):
    with subprocess.Popen(
        [*EAIS, "sandbox", *map(str, arguments)], stdout=subprocess.PIPE, text=True, cwd=cwd
    ) as process:
        try:
            yield "".join(takewhile(lambda line: "Ctrl-C" not in line, process.stdout))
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


def test_init_and_the_sandbox_work_together(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    eais("init", tmp_path, "--port", port)
    assert "CMN.11023" not in (tmp_path / "gateway.toml").read_text()
    with running("--scenario", "mixed", cwd=tmp_path):
        eais("submit", "declarations", cwd=tmp_path, status=None)
        for _ in ("the permit", "the decision"):
            eais("submit", "--inbound", "pki/answers", cwd=tmp_path)
            eais("retry", cwd=tmp_path)
    (listed,) = json.loads(eais("declarations", "--json", cwd=tmp_path).stdout)["declarations"]
    assert listed["state"] == "partly_released"
    assert not (tmp_path / "eais-sandbox").exists()
    assert "is not a scenario" in eais("sandbox", "--scenario", "nice", cwd=tmp_path, status=2).stderr


def test_customs_accepts_the_declarant_of_an_ecdsa_sandbox(tmp_path):
    with running("--dir", tmp_path, "--port", 0, "--algorithm", "ecdsa") as welcome:
        signer = load_signer(tmp_path / "declarant.key", tmp_path / "declarant.pem")
        routing = envelope.routing_header(
            str(uuid.uuid4()), "smtp://a.test", ["smtp://b.test"], datetime.now(UTC)
        )
        message = envelope.wrap(sign(demo_declaration(), signer), [routing])
        answer = exchange(re.search(r"http\S+/customs", welcome)[0], message).body
    assert b"00.00000.00" in answer
    assert Verifier(**trust_options(SandboxCa.open(tmp_path))).verify(answer).verdict == "valid"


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


def test_issue_and_revoke_write_what_they_are_told(tmp_path):
    dates = "--not-before", "2020-01-02", "--not-after", "2050-03-04T08:00+03:00"
    eais("sandbox", "issue", "Test", "--dir", "box", "--inn", PERSON_INN, *dates, cwd=tmp_path)
    made = load_signer(tmp_path / "signer.key", tmp_path / "signer.pem").certificate
    span = datetime(2020, 1, 2, tzinfo=UTC), datetime(2050, 3, 4, 5, tzinfo=UTC)
    assert (made.inn, made.not_before, made.not_after) == (PERSON_INN, *span)
    eais("sandbox", "revoke", "signer.pem", "--dir", "box", "--reason", "superseded", cwd=tmp_path)
    trust = trust_arguments(SandboxCa.open(tmp_path / "box"))
    assert "superseded" in eais("cert", "verify", tmp_path / "signer.pem", *trust, status=1).stdout


def test_the_authority_knows_the_powers_that_are_named(tmp_path):
    known, unknown = str(uuid.uuid4()), str(uuid.uuid4())
    power = f'[[power]]\nmcd_id = "{known}"\ninn_principal = "{COMPANY_INN}"\ninn = "{PERSON_INN}"'
    (tmp_path / "more.toml").write_text(power)
    with running("--dir", tmp_path / "box", "--port", 0, "--powers", tmp_path / "more.toml") as welcome:
        ca = SandboxCa.open(tmp_path / "box")
        verifier = Verifier(**trust_options(ca), authority=re.search(r"http\S+/authority", welcome)[0])
        signer = representative(ca)
        signed = (sign(b"<a/>", signer, mcd_id=each, inn_principal=COMPANY_INN) for each in (known, unknown))
        assert [verifier.verify(each).verdict for each in signed] == ["valid", "invalid"]
