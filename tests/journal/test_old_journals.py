"""A journal that an earlier version wrote must open whole, and its work must go on."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from alembic import command, config
from sqlalchemy import MetaData

from gateway.customs.envelope import unwrap
from gateway.documents.reader import read_xml
from gateway.journal import intake, migrations, queries
from gateway.journal.audit import audit
from gateway.journal.declarations import queries as declarations
from gateway.journal.engines import postgresql
from gateway.journal.records import Options, Part, Submission
from gateway.pipeline import operator
from gateway.pipeline.declarant.asking import OPERATOR, File
from gateway.pipeline.declarant.replies import send_document
from tests.support.journal import assert_counts_are_right, differences_from_the_tables
from tests.support.pipeline import files
from tests.support.procedure import NUMBER, NUMBER_TEXT, Broker

HEAD = "24:36c2df8202917e626d7b21e6c418b961af346f05ee4adc324f52006db7f571b4"
HEAD_0002 = "37:ca9b13af10a4d297be40e39b7a1af5e5b6b3b08bca83cfd22cb7a552634bf7c4"


def restore(site, revision):
    """Give the site the journal of a dump. On PostgreSQL the migrations up to its format make the tables."""
    (site.folder / "state").mkdir()
    url = site.table["journal"].get("url")
    with closing(sqlite3.connect(":memory:" if url else site.folder / "state" / "journal.sqlite")) as dump:
        dump.executescript((Path(__file__).parent / "journals" / f"{revision}.sql").read_text("utf-8"))
        if not url:
            return
        dump.row_factory = sqlite3.Row
        engine, tables = postgresql.open_engine(site.settings().journal), MetaData()
        with engine.begin() as connection:
            setup = config.Config(attributes={"connection": connection})
            setup.set_main_option("script_location", str(Path(migrations.__file__).parent))
            command.upgrade(setup, revision)
            tables.reflect(connection)
            for name, table in tables.tables.items():
                if name.startswith("search_"):  # the dump is from an SQLite without the tokenizer
                    continue
                connection.execute(table.delete())
                for row in dump.execute(f"SELECT * FROM {name}"):
                    connection.execute(table.insert(), dict(row))
        engine.dispose()


@pytest.fixture
def site(either):
    return either


@pytest.fixture
def old(site):
    """The messages of the first format's dump by name, with the site opened on it."""
    restore(site, "0001")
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
    assert differences_from_the_tables(site.journal) == []
    assert_counts_are_right(site.journal)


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


def test_declarations_begin_with_what_comes_after_the_first_format(site, old):
    broker = Broker(site)
    assert declarations.page(site.journal) == []
    assert broker.opened()[0].state == "sent"
    assert audit(site.journal, HEAD).problems == ()


def test_the_declarations_of_the_second_format_are_whole_and_go_on(site):
    restore(site, "0002")
    broker = Broker(site)
    waiting, released = declarations.page(site.journal)
    assert (released.state, released.registration_number, released.client) == ("released", NUMBER_TEXT, "erp")
    assert (
        site.after_work(send_document(site.pipeline, OPERATOR, released.id, File("a.pdf", b"%PDF"))).state
        == "delivered"
    )
    assert broker.now(released).requests == ()
    opening = declarations.detail(site.journal, waiting.id).messages[1].message
    broker.feed(broker.permit(unwrap(read_xml(queries.content(site.journal, opening, Part.SIGNED)))))
    broker.feed(broker.registration(broker.sent("CMN.11023")[0], {**NUMBER, "GTDNumber": "0000002"}))
    assert broker.now(waiting).state == "documents_requested"  # by an answer that the dump had kept
    assert audit(site.journal, HEAD_0002).problems == ()
    assert_counts_are_right(site.journal)
