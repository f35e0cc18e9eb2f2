"""`eais declaration` and `eais archive`, beside a running gateway and the stand-in customs."""

import json
import re
from functools import partial

import pytest

from gateway.journal import intake
from gateway.journal.declarations import queries
from gateway.journal.records import Submission
from tests.support.cluster import until
from tests.support.command import eais
from tests.support.practice import PDF, scenario


@pytest.fixture
def run(practice, tmp_path):
    return partial(eais, cwd=tmp_path, env={"EAIS_CONFIG": str(practice.config)})


def reached(practice, text, state):
    return until(lambda: queries.page(practice.journal, queries.Filter(text=text, states=[state])))[0]


def test_a_request_is_answered_with_a_scan_and_from_the_archive(practice, run, tmp_path):
    intake.accept(practice.journal, [Submission("asked.xml", scenario("documents"))])
    number = reached(practice, "asked.xml", "documents_requested").registration_number
    (tmp_path / "счёт.pdf").write_bytes(PDF)
    assert "delivered" in run("declaration", "answer", number, "счёт.pdf", "--position", 2).stdout
    archive = run("archive", "create", "Счета", "--wait", 60).stdout.split()[-1]
    document = run("archive", "add", archive, "счёт.pdf", "--code", "04021", "--wait", 60).stdout.split()[-1]
    run("declaration", "answer", "asked", "--archived", archive, document)
    reached(practice, number, "released")
    shown = run("declaration", "show", number).stdout
    assert re.search(r"(?s)> +response +ED.11004.*asked for by the operator.*< +decision.*= +released", shown)
    assert "can be withdrawn" in run("declaration", "withdraw", number, "--reason", "x", status=1).stderr
    run("declaration", "close", number)


def test_a_withdrawn_declaration_is_corrected(practice, run, tmp_path):
    intake.accept(practice.journal, [Submission("mistaken.xml", scenario("registered"))])
    old = reached(practice, "mistaken.xml", "registered")
    run("declaration", "withdraw", "mistaken", "--reason", "Ошибка в графе 31")
    reached(practice, old.id, "withdrawn")
    (tmp_path / "mended.xml").write_bytes(scenario("release"))
    assert run("declaration", "correct", old.id, "mended.xml", status=None).returncode in (0, 3)
    reached(practice, "mended.xml", "released")
    shown = json.loads(run("declaration", "show", "mended", "--json").stdout)
    assert shown["corrects"] == old.id and "decision" in [each["role"] for each in shown["messages"]]
    assert "several declarations" in run("declaration", "show", ".xml", status=2).stderr
