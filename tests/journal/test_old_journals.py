"""A journal that an earlier version wrote must open whole, and its work must go on."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from gateway.journal import intake, queries, web_tables
from gateway.journal.audit import audit
from gateway.journal.records import Options, Part, Submission
from gateway.pipeline import operator
from tests.support.pipeline import files

HEAD = "24:36c2df8202917e626d7b21e6c418b961af346f05ee4adc324f52006db7f571b4"


@pytest.fixture
def old(site):
    """The messages of the dump by name, with the site opened on it."""
    (site.folder / "state").mkdir()
    with closing(sqlite3.connect(site.folder / "state" / "journal.sqlite")) as database:
        database.executescript((Path(__file__).parent / "journals" / "0001.sql").read_text(encoding="utf-8"))
    return {each.name: each for each in queries.page(site.journal)}


def original(site, message):
    return queries.content(site.journal, message, Part.ORIGINAL)


def test_it_is_whole(site, old):
    assert {name: (each.state, each.reason) for name, each in old.items()} == {
        "Декларация.xml": ("delivered", None),
        "answer.xml": ("delivered", None),
        "duplicate.xml": ("duplicate", None),
        "broken.xml": ("rejected", "unreadable"),
        "cancelled.xml": ("rejected", "cancelled"),
        "held.xml": ("held", "no_route"),
        "ready.xml": ("ready", "destination_unavailable"),
        "queued.xml": ("queued", None),
    }
    sent = old["Декларация.xml"]
    assert old["answer.xml"].answers == old["duplicate.xml"].duplicate_of == sent.id
    assert (sent.result_code, sent.message_type) == ("00.00000.00", "CMN.11023")
    kinds = [each.kind for each in queries.history(site.journal, sent)]
    assert kinds == ["received", "ready", "delivered", "answered"]
    assert queries.page(site.journal, queries.Filter(text="ДЕКЛАРАЦИЯ")) == [sent]
    assert audit(site.journal, HEAD).problems == ()
    with site.journal.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), web_tables.metadata) == []


def test_what_waited_is_delivered(site, old):
    stored = queries.content(site.journal, old["ready.xml"], Part.SIGNED)
    waiting = [old[f"{name}.xml"] for name in ("held", "ready", "queued")]
    operator.retry(site.journal, [each.id for each in waiting])
    assert [site.after_work(each).state for each in waiting] == ["delivered"] * 3
    assert (site.out / f"{old['ready.xml'].id}.xml").read_bytes() == stored
    assert len(files(site.out)) == 3
    assert audit(site.journal, HEAD).problems == ()


def test_its_documents_are_still_recognised(site, old):
    sent = old["Декларация.xml"]
    data = original(site, sent)
    assert site.accept(data, message_type="CMN.11023").id == sent.id
    assert site.send(data + b" ").duplicate_of == sent.id
    assert site.send(data.replace(b"250.5", b"251")).reason == "document_id_conflict"
    purged = data.replace(b"000000000001", b"000000000000")
    assert site.send(purged).state == "duplicate"
    request = [Submission("queued.xml", original(site, old["queued.xml"]), Options(signers=("main",)))]
    assert intake.accept(site.journal, request, client="erp", idempotency_key="first").replayed
