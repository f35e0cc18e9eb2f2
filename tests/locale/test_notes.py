"""Why a message stopped, as the journal gives it back, and what a conformance run finds, in Russian."""

from datetime import UTC, datetime, timedelta

import pytest

from gateway.cli.output.batch_report import print_text
from gateway.conformance.environment import Options
from gateway.conformance.explain.explaining import explain
from gateway.conformance.explain.output import explanation_lines
from gateway.conformance.grading.answers import grade
from gateway.conformance.kit.exporting import export_kit
from gateway.conformance.reports import to_html
from gateway.journal import queries
from gateway.locale import translated
from gateway.pipeline import operator
from gateway.pipeline.summary import summarise
from gateway.sandbox.starter import demo_declaration
from tests.support.pipeline import Site, outbound
from tests.support.procedure import Broker
from tests.support.russian import assert_translated, english_in

DEMO = demo_declaration()


@pytest.fixture
def site(tmp_path):
    yield (made := Site(tmp_path))
    made.close()


def assert_stopped(message, reason, allowed=()):
    assert message.reason == reason
    assert_translated(message.note, allowed)


def test_notes_of_stopped_messages(site):
    site.open()
    for data, options, reason in (
        (b"", {}, "unreadable"),
        (b"{", {}, "unreadable"),
        (DEMO.replace(b"0901210001", b"09").replace(b"INN>", b"Inn>"), {}, "invalid_document"),
        (b"<Odd/>", {}, "invalid_document"),
        (demo_declaration(), {"process_id": "a b"}, "invalid_envelope"),
        (demo_declaration(), {"route": "Gone"}, "no_route"),
        (demo_declaration(), {"signers": ()}, "signer_not_allowed"),
    ):
        assert_stopped(site.send(data, **options), reason)
    assert site.send(DEMO).state == "delivered"
    assert_stopped(site.send(DEMO.replace(b"250.5", b"1")), "document_id_conflict")
    assert_translated(site.send(DEMO + b"\n").note)


def test_an_unrouted_message_and_its_cancelling(site):
    site.open(routes=[outbound(match={"document_type": "Other"})])
    assert_stopped(message := site.send(DEMO), "no_route", ["principal"])
    operator.cancel(site.journal, message.id)
    assert_stopped(queries.message(site.journal, message.id), "cancelled")


def test_an_expired_signer_is_told_without_the_override(site):
    old = site.ca.issue(
        "Old", not_before=datetime.now(UTC) - timedelta(9), not_after=datetime.now(UTC) - timedelta(1)
    )
    site.open(signers={"main": site.keys_of(old)})
    assert_stopped(message := site.send(DEMO), "cannot_sign", ["main"])
    assert "--force" not in message.note + translated(message.note, "ru")


def test_a_declaration_that_awaits_its_permit_needs_no_retry(site, capsys):
    declaration = Broker(site).declare()
    assert_stopped(message := queries.message(site.journal, declaration.message_id), "awaiting_permit")
    print_text(
        summarise(site.journal, message.batch), queries.batch_items(site.journal, message.batch), False
    )
    told = capsys.readouterr().out
    assert "1 declaration leaves when customs has opened its procedure" in told
    assert "eais retry" not in told


def test_grading_and_explaining(tmp_path):
    export_kit(kit := tmp_path / "kit", datetime.now(UTC))
    run = grade(kit / "messages" / "good" / "enveloped.xml", Options())
    for check in run.results[0].checks:
        if check.status == "passed":
            assert_translated(check.message)
    page = to_html(run, "ru").decode()
    assert '<html lang="ru">' in page
    assert ">пройдено<" in page
    assert ">passed<" not in page
    changed = (kit / "messages" / "broken" / "10.3.2-content-enveloping.xml").read_bytes()
    lines = [each for each in explanation_lines(explain(changed), "ru") if "<" not in each]
    assert any("НЕ СОВПАДАЕТ" in each for each in lines)
    assert [word for each in lines if "ГОСТ" not in each for word in english_in(each)] == []
