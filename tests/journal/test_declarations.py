import json
import zipfile
from datetime import timedelta

import pytest
from sqlalchemy import event, func, select

from gateway.journal import queries, retention, tables
from gateway.journal.audit import audit, mend_counts
from gateway.journal.declarations import queries as declarations
from gateway.journal.declarations.queries import Filter
from gateway.sandbox.stand_ins import stand_in_declaration
from tests.support.command import eais
from tests.support.procedure import NUMBER_TEXT, Broker


@pytest.fixture
def four(either):
    """A broker, and declarations by name: overdue, refused, released and sent, oldest first."""
    broker = Broker(either)
    overdue = broker.declare(name="overdue")
    (refused, envelope), (released, _), (sent, _) = (
        broker.opened(name=name, client="a") for name in ("refused", "released", "sent")
    )
    broker.feed(broker.result(envelope, "CMN.00001", "01.00051.01"))
    broker.feed(broker.decision(released))
    either.clock.skip(hours=1)
    return broker, {each.name: each for each in (overdue, refused, released, sent)}


def names(journal, wanted=declarations.EVERYTHING, **options):
    """Page by page, one to a page."""
    found = []
    while page := declarations.page(
        journal, wanted, after=found[-1].id if found else None, limit=1, **options
    ):
        found += page
    assert found == declarations.page(journal, wanted, **options)
    return " ".join(each.name for each in found)


def test_listing_searching_and_counting(four):
    journal, by_name = four[0].site.journal, four[1]
    assert names(journal) == "sent released refused overdue"
    assert names(journal, action_first=True) == "overdue refused sent released"
    assert names(journal, Filter(client="a"), action_first=True) == "refused sent released"
    assert names(journal, Filter(states=["sent", "opening"])) == "sent overdue"
    released = by_name["released"]
    for text in (
        NUMBER_TEXT,
        "/0001234",
        released.document_id.lower(),
        released.process_id,
        released.id,
        "RELEAS",
    ):
        assert names(journal, Filter(text=text)) == "released"
    assert names(journal, Filter(text="%")) == names(journal, Filter(text="\0")) == ""
    assert declarations.page(journal, Filter(client="b"), after=released.id) == []
    counts = declarations.counts(journal, Filter(client="a"))
    assert {state: count for state, count in counts.items() if count} == {
        "refused": 1,
        "released": 1,
        "sent": 1,
    }
    assert declarations.needing_action(journal) == 2


def test_purging_spares_open_declarations_and_takes_finished_ones_whole(four, tmp_path):
    journal, by_name = four[0].site.journal, four[1]
    seals = retention.export(journal, tmp_path / "a.zip", journal.clock())
    with zipfile.ZipFile(tmp_path / "a.zip") as archive:
        exported = json.loads(archive.read(f"declarations/{by_name['released'].id}.json"))
    assert (exported["state"], exported["registration_number"]) == ("released", NUMBER_TEXT)
    four[0].feed(
        four[0].result(
            next(each for each in four[0].sent() if each.process_id == by_name["refused"].process_id)
        )
    )
    before = {name: declarations.detail(journal, each.id) for name, each in by_name.items()}
    assert retention.purge(journal, seals) == len(before["released"].messages) == 4
    assert names(journal) == "sent refused overdue"
    for name in ("sent", "overdue"):
        assert declarations.detail(journal, by_name[name].id) == before[name]
    assert audit(journal).problems == ()


def test_a_declaration_is_not_purged_in_part(site, tmp_path):
    broker = Broker(site)
    declaration, _ = broker.opened()
    site.clock.skip(hours=1)
    broker.feed(broker.decision(declaration))
    seals = retention.export(site.journal, tmp_path / "a.zip", site.clock() - timedelta(minutes=30))
    assert (len(retention.exported_messages(seals)), retention.purge(site.journal, seals)) == (3, 0)


@pytest.mark.parametrize(
    ("statement", "problem"),
    [
        ("UPDATE declarations SET state = 'released'", "declaration {} was altered"),
        ("UPDATE declarations SET status = '{}'", "declaration {} was altered"),
        ("UPDATE declarations SET exchange = 'x'", "declaration {} was altered"),
        ("DELETE FROM declarations", "declaration {} was deleted"),
        ("DELETE FROM declaration_keys", "a key by which answers find declaration {} was altered or deleted"),
        ("INSERT INTO declaration_keys VALUES ('a', 'b')", "there are keys that belong to no declaration"),
    ],
)
def test_the_audit_covers_declarations(site, statement, problem):
    declaration = Broker(site).declare()
    with site.journal.writing() as connection:
        connection.exec_driver_sql(statement)
    assert problem.format(declaration.id) in audit(site.journal).problems


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE counts SET name = 'released' WHERE series = 'declarations' AND name = 'opening'",
        "UPDATE counts SET amount = amount + 1 WHERE series = 'messages'",
        "UPDATE counts SET slot = slot + 1000 WHERE series = '30m'",
        "DELETE FROM counts WHERE series = '1m' AND name = 'delivered'",
        "INSERT INTO counts VALUES ('messages', 0, 'a', 'held', -1)",
    ],
)
def test_wrong_running_counts_are_made_again(either, statement):
    def counts():
        with either.journal.reading() as connection:
            return sorted(connection.execute(select(tables.counts).where(tables.counts.c.amount != 0)))

    Broker(either).declare()
    right = counts()
    assert not mend_counts(either.journal)
    with either.journal.writing() as connection:
        connection.exec_driver_sql(statement)
    assert counts() != right
    assert mend_counts(either.journal)
    assert counts() == right


def test_wrong_running_counts_do_not_stop_the_gateway(site):
    Broker(site).declare()
    with site.journal.writing() as connection:
        connection.exec_driver_sql("DELETE FROM counts")
    assert "have been made again" in eais("audit", "--config", site.config()).stderr
    assert eais("audit", "--config", site.config()).stderr == ""
    site.journal.require_sound()


def test_the_declarations_of_a_chunk_share_their_statements(site):
    Broker(site, procedure=False)
    statements, counts = [], []
    event.listen(site.journal.engine, "before_cursor_execute", lambda *given: statements.append(given[2]))
    for size in (2, 20):
        for _ in range(size):
            site.accept(stand_in_declaration())
        statements.clear()
        assert site.pipeline.work() == size
        counts.append(sum("declaration" in each or "kept_answers" in each for each in statements))
    assert counts[0] == counts[1] > 0
    with site.journal.reading() as connection:
        assert connection.scalar(select(func.count()).select_from(tables.declarations)) == 22
    assert queries.counts(site.journal)["delivered"] == 22


@pytest.mark.parametrize("action_first", [False, True])
@pytest.mark.parametrize(
    "wanted",
    [Filter(), Filter(client="a"), Filter(states=["sent"]), Filter(client="a", states=["sent"])],
    ids=str,
)
def test_a_page_follows_an_index_and_sorts_nothing(site, wanted, action_first):
    asked = []
    event.listen(site.journal.engine, "before_cursor_execute", lambda *given: asked.append(given[2:4]))
    declarations.page(site.journal, wanted, action_first=action_first)
    listing = [each for each in asked if "ORDER BY" in each[0]]
    assert len(listing) == 1 + action_first
    with site.journal.reading() as connection:
        for statement, parameters in listing:
            (step,) = connection.exec_driver_sql(f"EXPLAIN QUERY PLAN {statement}", parameters)
            assert "USING INDEX declarations_" in step.detail
