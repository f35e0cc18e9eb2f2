"""The index of search and the running counts say what reading every row says."""

import random
from datetime import timedelta

import pytest
from sqlalchemy import event, select
from sqlalchemy.engine import Engine

from gateway.journal import intake, queries, retention, search
from gateway.journal.declarations import queries as declared
from gateway.journal.ledger import recording
from gateway.journal.records import Submission
from gateway.journal.tables import declarations, messages
from gateway.pki.objects.names import plain_inn
from gateway.sandbox.stand_ins import stand_in_declaration
from tests.support.journal import assert_counts_are_right
from tests.support.procedure import Broker

PIECES = (
    "ДТ",
    "Счёт",
    "ß",
    "İ",
    "中",
    "😀",
    '"',
    "'",
    "%",
    "_",
    "\\",
    "/",
    "*",
    " OR ",
    "-",
    "a",
    "B",
    "7",
    "07",
    "1234567",
    "C0FFEE",
)


def name(rng):
    return "".join(rng.choices(PIECES, k=rng.randint(1, 8)))


def grow(site, rng, count):
    """Most get past the queue, some under another name."""
    files = [Submission(name(rng), rng.randbytes(9)) for _ in range(count)]
    ids = [each.message.id for each in intake.accept(site.journal, files, client=rng.choice("ab")).items]
    ids += [each.id for each in queries.page(site.journal, limit=count + 8)[count:]]
    with recording(site.journal) as ledger:
        for message in ledger.load(ids).values():
            state = rng.choice(["queued", "held", "rejected", "delivered", "delivered"])
            renamed = {"name": name(rng)} if rng.random() < 0.5 else {}
            ledger.change(message, state, state=state, due_at=None, **renamed)
    site.clock.skip(minutes=rng.choice([1, 20, 400]))


def texts(rng, rows):
    yield from ("%", "_", '"', "%%%", "___", '"""', "дт", "СЧЁТ", "sss", "nowhere", "a\x00b", "a\nb")
    for _ in range(25):
        whole = rng.choice(rng.choice(rows).search.split("\n")[:3]) or "..."
        start = rng.randrange(len(whole))
        yield rng.choice([whole, whole[start : start + rng.randint(1, 12)].upper(), name(rng)])


def assert_finds_what_a_scan_finds(journal, rng, table=messages, module=queries):
    with journal.reading() as connection:
        rows = connection.execute(select(table).order_by(table.c.number.desc())).all()
    for text in texts(rng, rows):
        client, wanted = rng.choice([None, rows[0].client]), plain_inn(text.strip()).casefold()
        scanned = [each for each in rows if wanted in each.search and client in (None, each.client)]
        asked = module.Filter(text=text, client=client)
        assert [each.id for each in module.page(journal, asked, limit=999)] == [
            each.id for each in scanned
        ], text
        states = [each.state for each in scanned]
        assert all(count == states.count(state) for state, count in module.counts(journal, asked).items())


def indexed(journal, table="messages"):
    with journal.reading() as connection:
        return set(connection.exec_driver_sql(f"SELECT rowid FROM search_{table}").scalars())


def test_search_finds_what_a_scan_finds_however_far_the_index_has_got(either, tmp_path):
    rng, journal = random.Random(20), either.journal
    grow(either, rng, 60)
    assert_finds_what_a_scan_finds(journal, rng)
    search.catch_up(journal, lag=0)
    assert len(indexed(journal)) > 30
    assert_finds_what_a_scan_finds(journal, rng)
    before = either.clock()
    grow(either, rng, 30)
    assert_finds_what_a_scan_finds(journal, rng)
    assert retention.purge(journal, retention.export(journal, tmp_path / "old.zip", before)) > 10
    assert (
        indexed(journal)
        == indexed(journal, "messages_runs")
        <= {each.number for each in queries.page(journal, limit=999)}
    )
    assert_finds_what_a_scan_finds(journal, rng)
    assert_counts_are_right(journal)


def test_a_text_that_is_too_common_for_the_index_is_still_found(either, monkeypatch):
    rng = random.Random(21)
    monkeypatch.setattr(search, "_CANDIDATES", 3)
    monkeypatch.setattr(search, "_STEP", 25)
    grow(either, rng, 40)
    while search.catch_up(either.journal, lag=0):
        pass
    assert_finds_what_a_scan_finds(either.journal, rng)


@pytest.mark.parametrize(("index", "part"), [("messages", slice(9, 18)), ("messages_runs", slice(13))])
def test_the_index_is_what_answers_and_is_made_anew_for_another_history(either, index, part):
    rng, journal = random.Random(22), either.journal
    grow(either, rng, 20)
    search.catch_up(journal, lag=0)
    wanted = queries.Filter(text=queries.page(journal, queries.Filter(states=["delivered"]))[0].id[part])
    with journal.writing() as connection:
        connection.exec_driver_sql(f"DELETE FROM search_{index}")
    assert queries.page(journal, wanted) == []
    with journal.writing() as connection:  # as a restore leaves it
        connection.exec_driver_sql("UPDATE search_mark SET hash = 'another'")
    assert len(queries.page(journal, wanted)) == 1
    search.catch_up(journal, lag=0)
    assert indexed(journal)
    assert len(queries.page(journal, wanted)) == 1


def test_declarations_are_found_and_counted_as_they_change_and_go(either, tmp_path):
    rng, broker = random.Random(23), Broker(either)
    journal = either.journal
    opened = [broker.opened(stand_in_declaration(), name=name(rng)) for _ in range(3)]
    search.catch_up(journal, lag=0)
    broker.feed(broker.registration(opened[0][1]))
    broker.feed(broker.result(opened[1][1], "CMN.00001", "02.00001.01"))
    for _ in range(2):
        assert [each.id for each in declared.page(journal, declared.Filter(text="1226/00012"))] == [
            opened[0][0].id
        ]
        assert_finds_what_a_scan_finds(journal, rng, declarations, declared)
        search.catch_up(journal, lag=0)
    assert_counts_are_right(journal)
    retention.purge(
        journal, retention.export(journal, tmp_path / "old.zip", either.clock() + timedelta(days=1))
    )
    assert len(indexed(journal, "declarations")) == len(declared.page(journal)) == 2
    assert_counts_are_right(journal)


def test_workers_keep_the_index_up(either):
    intake.accept(either.journal, [Submission(f"{n}.xml", b"", error="empty") for n in range(search.LAG)])
    either.pipeline.work()
    assert len(indexed(either.journal)) == search.LAG


@pytest.fixture
def no_trigrams():
    def misspell(_connection, _cursor, statement, parameters, *_):
        return statement.replace("'trigram", "'lacking").replace("pg_trgm", "lacking"), parameters

    event.listen(Engine, "before_cursor_execute", misspell, retval=True)
    yield
    event.remove(Engine, "before_cursor_execute", misspell)


def test_a_database_without_trigrams_reads_every_row(no_trigrams, either):
    rng = random.Random(24)
    grow(either, rng, 20)
    assert not search.catch_up(either.journal, lag=0)
    with either.journal.reading() as connection:
        assert not search.is_available(connection)
    assert_finds_what_a_scan_finds(either.journal, rng)
