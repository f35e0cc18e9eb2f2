"""On PostgreSQL transactions overlap. Each test holds one open at its worst moment while another runs."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest

from gateway.journal import intake, ledger, queries
from gateway.journal.audit import audit
from gateway.journal.chain import Chain
from gateway.journal.declarations import queries as declarations
from gateway.journal.queries import Filter
from gateway.journal.records import Options, Submission
from gateway.pipeline.workers import round
from gateway.sandbox.stand_ins import stand_in_declaration
from gateway.sandbox.starter import demo_declaration
from tests.support.journal import assert_counts_are_right
from tests.support.pipeline import Site, files, postgresql_database
from tests.support.procedure import NUMBER_TEXT, Broker, id_in, new_id

WAITING = (
    "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'"
)


@pytest.fixture
def site(tmp_path):
    with postgresql_database() as url, closing(Site(tmp_path, url)) as site:
        yield site
        assert audit(site.journal).problems == ()
        assert_counts_are_right(site.journal)


def work_on(site, message):
    site.pipeline.work(Filter(ids=[message.id]))


def is_blocked(site):
    with site.journal.reading() as connection:
        return connection.exec_driver_sql(WAITING).scalar()


@contextmanager
def paused(work, kind):
    """Runs `work` until it has done all of a transaction with such an event, but for the chain and commit."""
    reached, go_on, write = threading.Event(), threading.Event(), Chain.write

    def held(chain):
        if not reached.is_set() and any(each["kind"] == kind for each in chain._events):
            reached.set()
            assert go_on.wait(60)
        write(chain)

    with pytest.MonkeyPatch.context() as patch, ThreadPoolExecutor() as pool:
        patch.setattr(Chain, "write", held)
        first = pool.submit(work)
        assert reached.wait(60)
        try:
            yield pool
        finally:
            go_on.set()
        first.result()


def race(site, first, second, kind="ready"):
    with paused(lambda: work_on(site, first), kind) as pool:
        other = pool.submit(work_on, site, second)
        while not (other.done() or is_blocked(site)):
            time.sleep(0.01)
    other.result()
    return site.after_work(first), site.after_work(second)


def test_strangers_overtake_a_transaction_and_the_history_follows_the_commits(site):
    Broker(site)
    slow = site.accept(stand_in_declaration())
    with paused(lambda: work_on(site, slow), "declaration"):
        quick = site.accept(stand_in_declaration())
        work_on(site, quick)
        seen = queries.events_after(site.journal, 0)
        assert [each.message_id for each in declarations.page(site.journal)] == [quick.id]
        head = audit(site.journal).head
    assert [each.message_id for each in declarations.page(site.journal)] == [slow.id, quick.id]
    history = queries.events_after(site.journal, 0)
    assert history[: len(seen)] == seen
    assert [each.seq for each in history] == list(range(1, len(history) + 1))
    for each in (*queries.page(site.journal), *declarations.page(site.journal), quick):
        assert each.number == queries.history(site.journal, each)[0].seq
    assert audit(site.journal, head).problems == ()


def test_two_answers_for_one_declaration_both_count(site):
    broker = Broker(site)
    declaration, sent = broker.opened()
    answers = broker.registration(sent), broker.request(declaration.process_id)
    race(site, *(site.accept(each, direction="inbound") for each in answers))
    now = broker.now(declaration)
    assert (now.state, now.registration_number) == ("documents_requested", NUMBER_TEXT)


@pytest.mark.parametrize("order", [1, -1])
def test_an_answer_is_not_lost_while_its_declaration_gains_the_key_that_it_quotes(site, order):
    broker, process_id = Broker(site), new_id()
    declaration = broker.declare()
    answers = broker.request(process_id), broker.permit(process_id=process_id)
    race(site, *(site.accept(each, direction="inbound") for each in answers[::order]))
    assert len(broker.now(declaration).requests) == 1


def test_a_message_does_not_go_to_sleep_while_the_one_before_it_leaves(site):
    Broker(site)
    process_id = new_id()
    pair = [site.accept(stand_in_declaration(), process_id=process_id) for _ in range(2)]
    assert [each.state for each in race(site, *pair, kind="delivered")] == ["delivered"] * 2
    left = [queries.history(site.journal, each)[-1].seq for each in pair]
    assert left == sorted(left)


def test_one_document_on_two_workers_leaves_once(site):
    data = demo_declaration()
    outcomes = race(site, site.accept(data), site.accept(data + b"\n"))
    assert [each.state for each in outcomes] == ["delivered", "duplicate"]
    assert len(files(site.out)) == 1


def test_a_deadlock_ends_with_both_changes_made_once(site):
    ids, both = [site.accept(demo_declaration()).id for _ in range(2)], threading.Barrier(2, timeout=60)

    def count_a_try(order):
        def work(changes):
            for key in order:
                message = changes.load([key])[key]
                changes.change(message, "deferred", attempts=message.attempts + 1)
                if changes.is_shared and key == order[0]:
                    both.wait()

        ledger.record(site.journal, work)

    with ThreadPoolExecutor() as pool:
        list(pool.map(count_a_try, (ids, ids[::-1])))
    assert [each.attempts for each in queries.page(site.journal)] == [2, 2]


def test_a_transaction_with_too_many_names_runs_alone(site, monkeypatch):
    monkeypatch.setattr(ledger, "_NAMES", 1)
    assert Broker(site).opened()[0].state == "sent"


def test_six_workers_take_a_flood_of_answers_in_any_order(site, monkeypatch):
    monkeypatch.setattr(round, "CHUNK", 2)
    broker, count = Broker(site), 8

    def flood(documents, **options):
        submissions = [Submission("a.xml", each, Options(**options)) for each in documents]

        def work(_):
            intake.accept(site.journal, submissions)
            while site.pipeline.work():
                pass

        with ThreadPoolExecutor(6) as pool:
            list(pool.map(work, range(6)))

    flood(stand_in_declaration() for _ in range(count))
    permits = {new_id(): each for each in broker.sent("ED.11001")}
    early = (each for key, to in permits.items() for each in (broker.request(key), broker.permit(to, key)))
    flood(early, direction="inbound")
    sent = broker.sent("CMN.11023")
    assert len({id_in(each) for each in sent}) == len(sent) == len(permits) == count
    late = (each for to in sent for each in (broker.result(to), broker.result(to, "CMN.00004")))
    flood(late, direction="inbound")
    for each in declarations.page(site.journal):
        assert len(each.requests) == 1
        assert len(declarations.record(site.journal, each.id).parsed.answers) == 4
    assert (
        queries.counts(site.journal)["delivered"] == len(queries.page(site.journal, limit=999)) == 6 * count
    )
