"""Notes and reports keep their wording, so that they can be read in Russian later."""

import json

import pytest
from sqlalchemy import select, update

from gateway.journal import intake, queries, retention
from gateway.journal.audit import audit
from gateway.journal.ledger import Packed, recording, seal
from gateway.journal.records import Part, Submission
from gateway.journal.tables import contents, events, messages
from gateway.locale import joined, say, translated
from gateway.titles import title_of
from gateway.web.redaction import for_client

CAUSE = title_of("reason", "no_route")
RUSSIAN = translated(CAUSE, "ru")


@pytest.fixture
def site(either):
    return either


def rejected(site, note):
    receipt = intake.accept(site.journal, [Submission("a.xml", b"<a/>", error=note)], client="erp")
    return queries.message(site.journal, receipt.items[0].message.id)


def test_a_note_comes_back_in_either_language(site):
    message = rejected(site, joined(": ", ["a\0\udcff.xml", CAUSE]))
    for note in (message.note, queries.history(site.journal, message)[-1].note):
        assert note == f"a\ufffd\ufffd.xml: {CAUSE}"
        assert translated(note, "ru") == f"a\ufffd\ufffd.xml: {RUSSIAN}" != note
    assert audit(site.journal).problems == ()


@pytest.mark.parametrize("parts", [[CAUSE] * 5000, [CAUSE, "x" * 100_000, CAUSE]])
def test_a_long_note_is_cut_in_either_language(site, parts):
    whole = say("the document does not fit its schema") + ": " + joined("; ", parts)
    note = rejected(site, whole).note
    for language in ("en", "ru"):
        assert translated(note, language) == translated(whole, language)[:3999] + "…"
    with site.journal.reading() as connection:
        assert len(connection.scalar(select(messages.c.wording))) < 20_000
    assert audit(site.journal).problems == ()


def test_a_report_keeps_its_english_bytes_and_its_wording(site):
    report = {"validation": {"warnings": [{"value": str.__str__(CAUSE), "message": CAUSE, "line": 1}]}}
    message = rejected(site, "x")
    with recording(site.journal) as ledger:
        ledger.change(message, "rejected", parts={Part.REPORT: Packed.of_report(report)})
    assert queries.content(site.journal, message, Part.REPORT) == json.dumps(report).encode()
    expected = [{"value": CAUSE, "message": RUSSIAN, "line": 1}]
    assert translated(queries.report(site.journal, message), "ru") == {"validation": {"warnings": expected}}
    (item,) = queries.batch_items(site.journal, message.batch)
    assert translated(item.warnings, "ru") == expected
    with site.journal.writing() as connection:
        connection.execute(update(contents).values(wording=b"damaged"))
    assert translated(queries.report(site.journal, message), "ru") == report


@pytest.mark.parametrize("wording", ["{", json.dumps({"template": title_of("reason", "cancelled")}), None])
def test_a_damaged_or_missing_wording_leaves_the_english(site, wording):
    message = rejected(site, CAUSE)
    with site.journal.writing() as connection:
        connection.execute(update(messages).values(wording=wording))
    assert translated(queries.message(site.journal, message.id).note, "ru") == CAUSE


def test_purging_drops_the_wording_with_the_note(site):
    message = rejected(site, joined(": ", ["a name", CAUSE]))
    assert retention.purge(site.journal, {message.id: seal(message)}) == 1
    with site.journal.reading() as connection:
        assert set(map(tuple, connection.execute(select(events.c.note, events.c.wording)))) == {(None, None)}


@pytest.mark.parametrize("address", [["https://inner.test/in"], ["https://", "inner.test", "/in"]])
def test_a_client_is_not_told_the_destinations_address_in_any_language(site, address):
    note = joined("", [*address, ": ", CAUSE])
    hidden = for_client(rejected(site, note).altered(reason="destination_refused")).note
    assert hidden == f"the destination: {CAUSE}"
    assert translated(hidden, "ru") == (hidden if address[1:] else f"получатель: {RUSSIAN}")
