import json
import multiprocessing
import shutil
import signal
import zipfile
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import timedelta

import pytest
from sqlalchemy import delete, update

from gateway.errors import UsageError
from gateway.journal import database, intake, queries, retention, tables
from gateway.journal.audit import audit
from gateway.journal.database import Journal, JournalError
from gateway.journal.queries import EVERYTHING, Filter
from gateway.journal.records import State, Submission
from gateway.journal.work import leases
from gateway.pipeline import operator
from gateway.pipeline.steps import signing as steps
from gateway.sandbox.starter import demo_declaration
from gateway.signing import sign
from tests.support.journal import differences_from_the_tables
from tests.support.pipeline import files, postgresql_database

ID = "7c9e6679-7425-40de-944b-e07fc1f90ae7"
DOCUMENT = demo_declaration(ID)
CHANGED = DOCUMENT.replace(b"250.5", b"251")


def test_the_migrations_give_todays_tables(either):
    assert differences_from_the_tables(either.journal) == []


def test_a_journal_of_a_later_version_is_left_alone(site):
    with site.journal.writing() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(UsageError, match="later version"):
        site.open()


def test_a_commit_waits_for_the_disk(either):
    postgres = {"SHOW synchronous_commit": "on", "SHOW transaction_isolation": "read committed"}
    wanted = postgres if either.table["journal"] else {"PRAGMA journal_mode": "wal", "PRAGMA synchronous": 2}
    with either.journal.writing() as connection:
        assert {each: connection.exec_driver_sql(each).scalar() for each in wanted} == wanted


def test_no_writer_starts_between_a_commit_and_its_checkpoint(site, monkeypatch):
    def commit(connection, real=site.journal.engine.dialect.do_commit):
        real(connection)  # SQLite's own lock is free from within this call
        with pytest.raises(JournalError, match="database is locked"), rival.writing():
            pass
        refused.append(True)

    monkeypatch.setattr(database, "_WAIT_SECONDS", 0)
    refused = []
    with closing(Journal(site.settings())) as rival:
        with monkeypatch.context() as patch:
            patch.setattr(site.journal.engine.dialect, "do_commit", commit)
            site.accept(DOCUMENT)
        assert (refused, intake.accept(rival, [Submission("a", DOCUMENT)]).items[0].known) == ([True], True)


def test_the_url_has_the_last_word_on_time_outs(site):
    with postgresql_database() as url:
        query = "?connect_timeout=77&options=-c%20work_mem%3D5MB&options=-c%20lock_timeout%3D7s"
        with site.open(journal={"url": url + query}).journal.reading() as connection:
            given = connection.connection.driver_connection.info.get_parameters()
            shown = [
                connection.exec_driver_sql(f"SHOW {each}").scalar() for each in ("work_mem", "lock_timeout")
            ]
        site.close()
    assert (given["connect_timeout"], given["keepalives_idle"], shown) == ("77", "20", ["5MB", "7s"])


def test_repeats_and_conflicts_are_told_apart_for_each_client(either):
    assert either.send(DOCUMENT.replace(b"250.5", b"x")).state == "rejected"
    first = either.send(DOCUMENT)
    assert either.send(DOCUMENT, "b.xml", again=True).id == first.id
    respelt = DOCUMENT.decode().replace("UTF-8", "windows-1251").replace("\n", "\r\n").encode("cp1251")
    assert either.send(respelt).duplicate_of == first.id
    conflict = either.send(CHANGED.replace(ID.encode(), ID.upper().encode()))
    assert (conflict.state, conflict.reason) == ("rejected", "document_id_conflict")
    assert first.id in conflict.note
    assert len(files(either.out)) == 1
    assert either.send(DOCUMENT, client="a").state == either.send(CHANGED, client="b").state == "delivered"
    assert queries.message(either.journal, first.id, client="a") is None
    assert audit(either.journal).problems == ()


def test_an_idempotency_key_replays_its_receipt(either):
    journal, both = either.journal, [Submission("a", DOCUMENT), Submission("b", DOCUMENT)]
    first = intake.accept(journal, both, client="a", idempotency_key="k")
    again = intake.accept(journal, both, client="a", idempotency_key="k")
    assert (again.replayed, again.batch, again.items) == (True, first.batch, first.items)
    with pytest.raises(intake.IdempotencyError):
        intake.accept(journal, both[:1], client="a", idempotency_key="k")
    assert not intake.accept(journal, both, client="b", idempotency_key="k").replayed
    assert [queries.batch_size(journal, first.batch, client=each) for each in "ab"] == [2, None]


def test_requests_of_one_commit_see_each_other(either):
    keyed = [
        intake.Request([Submission("a", each)], idempotency_key="k") for each in (DOCUMENT, DOCUMENT, CHANGED)
    ]
    plain = intake.Request([Submission("b", DOCUMENT)])
    first, replayed, refused, known = intake.accept_together(either.journal, [*keyed, plain])
    assert (replayed.replayed, replayed.items) == (True, first.items)
    assert isinstance(refused, intake.IdempotencyError)
    assert (known.items[0].known, known.items[0].message) == (True, first.items[0].message)
    result = audit(either.journal)
    assert (result.messages, result.problems) == (1, ())


def test_pages_search_counts_and_the_feed(either):
    journal, start = either.journal, either.clock()
    names = ["Счёт 100%.xml", "b\x00\udcff.xml", *(f"{each}.xml" for each in range(5))]
    ids = [either.accept(demo_declaration(), name, client="a").id for name in names]
    either.clock.skip(minutes=1)
    either.send(b"<", client="b")
    assert [each.id for page in queries.pages(journal, Filter(client="a"), 3) for each in page] == ids[::-1]
    for text, found in (
        ("сЧЁТ", ids[:1]),
        ("%", ids[:1]),
        ("_", []),
        ("\x00", ids[1:2]),
        (ids[3][:13], ids[3:4]),
    ):
        assert [each.id for each in queries.page(journal, Filter(text=text))] == found
    assert queries.counts(journal, Filter(client="a")) == dict.fromkeys(State, 0) | {"delivered": 7}
    minutes = queries.activity(journal, start, timedelta(minutes=1), 3, client="a")
    assert minutes == [{"received": 7}, {"ready": 7, "delivered": 7}, {}]
    feed = queries.events_after(journal, 8)
    assert [each.seq for each in feed] == list(range(9, queries.last_seq(journal) + 1))
    assert ("b", "rejected", "unreadable") in [(each.client, each.kind, each.reason) for each in feed]


def test_a_live_lease_is_respected_and_a_dead_one_taken_at_once(either):
    message = either.accept(DOCUMENT)
    with pytest.raises(KeyboardInterrupt), leases.leased(either.journal, EVERYTHING, limit=9, seconds=999):
        assert either.pipeline.work() == 0
        raise KeyboardInterrupt
    assert either.after_work(message).state == "delivered"
    assert list((either.folder / "state" / "owners").iterdir()) == []


def test_a_lease_is_taken_at_once_after_a_power_cut_has_lost_its_lock_file(either):
    message = either.accept(DOCUMENT)
    with pytest.raises(KeyboardInterrupt), leases.leased(either.journal, EVERYTHING, limit=9, seconds=999):
        assert either.open().work() == 0
        raise KeyboardInterrupt
    shutil.rmtree(either.folder / "state" / "owners")
    if either.table["journal"]:
        assert either.open(state="another machine").work() == 0
    either.open()
    assert either.after_work(message).state == "delivered"


def test_a_worker_that_outlived_its_lease_changes_nothing(either, monkeypatch):
    def slow(*given, **keys):
        monkeypatch.undo()
        either.clock.skip(hours=1)
        assert either.pipeline.work() == 1
        files(either.out)[0].rename(either.folder / "taken")
        return sign(*given, **keys)

    monkeypatch.setattr(steps, "sign", slow)
    message = either.send(DOCUMENT)
    assert [each.kind for each in queries.history(either.journal, message)] == [
        "received",
        "ready",
        "delivered",
    ]
    assert not files(either.out)


def test_a_message_that_kills_its_workers_is_held_and_spares_the_rest(site, monkeypatch):
    def deadly(document, *given, **keys):
        if ID in document.root.itertext():
            raise SystemExit
        return sign(document, *given, **keys)

    monkeypatch.setattr(steps, "sign", deadly)
    message, other = site.accept(DOCUMENT), site.accept(demo_declaration())
    for _ in range(25):
        with pytest.raises(SystemExit):
            site.after_work(message)
    assert (site.after_work(message).reason, site.after_work(other).state) == ("internal_error", "delivered")


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_forked_during_a_write_keeps_no_lock(site, monkeypatch):
    monkeypatch.setattr(database, "_WAIT_SECONDS", 0)
    child = multiprocessing.get_context("fork").Process(target=signal.pause)
    with site.journal.writing():
        child.start()
    try:
        assert site.send(DOCUMENT).state == "delivered"
    finally:
        child.kill()
        child.join()


def test_the_chain_holds_under_concurrent_writers(either):
    settings, documents = either.settings(), [demo_declaration() for _ in range(12)]

    def write(number):
        journal = Journal(settings)  # the first few also race to make the tables
        for document in documents:
            intake.accept(journal, [Submission("a", document)], client=str(number % 2))
        journal.close()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, range(4)))
        list(pool.map(type(either.open()).finish, [either.pipeline] * 4))
    result = audit(either.journal)
    assert (result.problems, result.messages, result.events, len(files(either.out))) == ((), 24, 72, 24)


TAMPERING = [
    (update(tables.messages).values(state="rejected"), "was altered"),
    (update(tables.messages).values(client="x"), "was altered"),
    (delete(tables.messages), "was deleted"),
    (update(tables.contents).values(deflated=zlib.compress(b"x")), "signed bytes"),
    (delete(tables.contents), "original bytes"),
    (delete(tables.identities), "sent twice"),
    (update(tables.events).filter_by(seq=2).values(kind="held"), "event 2 was altered"),
    (update(tables.events).filter_by(seq=1).values(note=None), "note of event 1"),
    (delete(tables.events).filter_by(seq=2), "events 2 to 2 are missing"),
    (delete(tables.events).filter_by(seq=3), "does not end"),
    (delete(tables.events), "has no history"),
]


def test_the_audit_notices_every_change(either):
    either.send(DOCUMENT)
    journal, tables_in_use = either.journal, tables.metadata.sorted_tables
    with journal.reading() as connection:
        saved = {
            each: [dict(row) for row in connection.execute(each.select()).mappings()]
            for each in tables_in_use
        }
    for statement, words in TAMPERING:
        assert audit(journal).problems == ()
        with journal.writing() as connection:
            connection.execute(statement)
        assert words in "\n".join(audit(journal).problems)
        with journal.writing() as connection:
            connection.execute(delete(statement.table))
            connection.execute(statement.table.insert(), saved[statement.table])


def test_a_later_event_does_not_hide_a_change(site):
    message = site.accept(DOCUMENT)
    with site.journal.writing() as connection:
        connection.execute(update(tables.messages).values(name="other.xml"))
    site.after_work(message)
    assert audit(site.journal).problems == (f"message {message.id} was altered before event 2",)


def test_altered_bytes_are_not_signed(site):
    message = site.accept(DOCUMENT)
    with site.journal.writing() as connection:
        connection.execute(update(tables.contents).values(deflated=zlib.compress(CHANGED)))
    assert site.after_work(message).reason == "journal_damaged"
    assert not files(site.out)


def test_purging_keeps_the_chain_and_the_memory_of_documents(either):
    old, revived = either.send(DOCUMENT, "secret.xml"), either.send(b"<")
    waiting = either.accept(demo_declaration())
    journal, archive = either.journal, either.folder / "old.zip"
    head = audit(journal).head
    seals = retention.export(journal, archive, either.clock())
    operator.retry(journal, [revived.id])
    assert (len(seals), retention.purge(journal, seals)) == (2, 1)
    assert {each.id for each in queries.page(journal)} == {revived.id, waiting.id}
    assert audit(journal, head).problems == ()
    assert "rewritten" in audit(journal, "1:" + "0" * 64).problems[0]
    assert "secret" not in repr(queries.events_after(journal, 0))
    with zipfile.ZipFile(archive) as stored:
        assert stored.read(f"{old.id}/original") == DOCUMENT
        assert stored.read(f"{old.id}/signed.xml") == (either.out / old.file_name).read_bytes()
        assert len(json.loads(stored.read(f"{old.id}/message.json"))["history"]) == 3
    assert either.send(DOCUMENT).duplicate_of == old.id
    with pytest.raises(UsageError, match="exists"):
        retention.export(journal, archive, either.clock())
    assert archive.exists()


def test_cancelling_frees_the_document_id(site):
    site.out.touch()
    stuck = site.send(DOCUMENT)
    assert operator.cancel(site.journal, stuck.id).reason == "cancelled"
    site.out.unlink()
    assert site.send(DOCUMENT, again=True).reason == "cancelled"
    sent = site.send(CHANGED)
    assert sent.state == "delivered"
    assert operator.retry(site.journal, [stuck.id])[0].reason == "document_id_conflict"
    assert operator.retry(site.journal, [sent.id], force=True) == [sent]
    with pytest.raises(UsageError, match="it is delivered"):
        operator.cancel(site.journal, sent.id)
    assert audit(site.journal).problems == ()


def test_listing_a_batch_takes_work_in_proportion_to_its_size(site):
    def steps(size):
        receipt = intake.accept(site.journal, [Submission("a", b"%d of %d" % (n, size)) for n in range(size)])
        ticks = []
        with site.journal.reading() as connection:
            connection.connection.set_progress_handler(lambda: ticks.append(1), 100)
            assert len(list(queries.items_in(connection, receipt.batch))) == size
        return len(ticks)

    assert steps(800) < 12 * steps(100)
