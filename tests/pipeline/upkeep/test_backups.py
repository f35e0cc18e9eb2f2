import random
import shutil
import sqlite3
import threading
from contextlib import closing

import pytest

from gateway.errors import InputError, RejectedError, ServiceError, UsageError
from gateway.journal import queries
from gateway.journal.audit import audit
from gateway.journal.database import DamagedError, Journal
from gateway.journal.ledger import Ledger
from gateway.journal.recovery.backups import back_up
from gateway.pipeline import operator
from gateway.pipeline.destinations import folder
from gateway.pipeline.upkeep.restoring import restore
from gateway.sandbox.starter import demo_declaration
from gateway.web.store import tokens
from tests.support.command import eais
from tests.support.pipeline import files, postgresql_database
from tests.support.procedure import NUMBER_TEXT, Broker
from tests.support.receivers import crash


def document(number):
    return demo_declaration(f"00000000-0000-4000-8000-{number:012}")


def take_away(site):
    """As a consumer does, so that a repeat would show."""
    return [each.unlink() for each in files(site.out)]


def restored(site, backup, **options):
    site.close()
    result = restore(site.settings(), backup, **options)
    site.open()
    assert audit(site.journal).problems == ()
    return result


def test_what_left_after_the_backup_is_not_sent_again(either):
    site, backup = either, either.folder / "backup"
    site.send(document(1))
    waiting = site.accept(document(2))
    back_up(site.journal, backup)
    assert backup.stat().st_mode & 0o777 == 0o600
    site.send(document(3))
    site.accept(document(4), "late.xml")
    assert len(take_away(site)) == 3

    result = restored(site, backup)
    assert (result.delivered_since, result.held, result.lost, result.knows_later) == (
        2,
        0,
        ["late.xml"],
        True,
    )
    assert site.after_work(waiting).state == "delivered"
    assert site.send(document(3)).state == "duplicate"
    assert files(site.out) == []
    restored(site, backup)
    assert site.send(document(3)).state == "duplicate"
    assert site.send(document(4)).state == "delivered"
    with closing(sqlite3.connect(result.kept / "journal.sqlite")) as earlier:
        assert earlier.execute("SELECT count(*) FROM messages").fetchone() == (4,)


def test_with_the_journal_lost_what_waited_is_held_until_forced(site):
    waiting = site.accept(document(1))
    back_up(site.journal, site.folder / "backup")
    site.close()
    shutil.rmtree(site.folder / "state")
    site.open()  # an empty journal tells nothing of what happened
    result = restored(site, site.folder / "backup")
    assert (result.held, result.knows_later) == (1, False)
    operator.retry(site.journal, [waiting.id])
    site.accept(document(1), again=True)
    message = site.after_work(waiting)
    assert (message.state, message.reason, message.may_have_arrived) == ("held", "restored", True)
    assert files(site.out) == []
    operator.retry(site.journal, [waiting.id], force=True)
    assert site.after_work(waiting).state == "delivered"


def test_what_may_have_arrived_after_the_backup_is_not_called_undelivered(site, monkeypatch):
    back_up(site.journal, site.folder / "backup")
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(Ledger, "mark_delivered", crash)
        site.send(document(1), "left.xml")
    site.accept(document(2), "waited.xml")
    assert len(files(site.out)) == 1
    site.close()
    told = eais("restore", site.folder / "backup", "--config", site.config()).stdout
    assert "so submit them again:\n  waited.xml\nthese" in told
    assert "ask the receiver first:\n  left.xml\n" in told


def test_a_staged_file_that_was_cancelled_after_the_backup_does_not_pass_for_delivered(site, monkeypatch):
    site.open(retry={"attempts": 1})
    with monkeypatch.context() as patch:
        patch.setattr(folder, "_publish", lambda *_: ServiceError("the share is away"))
        message = site.send(document(1))
    assert (message.state, bool(message.staged)) == ("held", True)
    back_up(site.journal, site.folder / "backup")
    operator.cancel(site.journal, message.id)
    restored(site, site.folder / "backup")
    operator.retry(site.journal, [message.id], force=True)
    assert (site.after_work(message).state, len(files(site.out))) == ("delivered", 1)


def test_answers_that_came_after_the_backup_count_again_and_are_not_delivered_again(either):
    site, broker = either, Broker(either)
    declaration, sent = broker.opened()
    back_up(site.journal, site.folder / "backup")
    answers = broker.registration(sent), broker.decision(declaration, "90")
    for each in answers:
        broker.feed(each)
    before, received = broker.now(declaration), files(site.inbox)
    restored(site, site.folder / "backup")
    assert broker.now(declaration).state == "sent"
    assert [broker.feed(each).state for each in answers[::-1]] == ["duplicate"] * 2
    now = broker.now(declaration)
    assert (before.state, now.state, now.registration_number) == (*["release_refused"] * 2, NUMBER_TEXT)
    assert (files(site.inbox), audit(site.journal).problems) == (received, ())


def test_an_answer_that_was_unread_in_the_backup_can_still_count(site):
    broker = Broker(site)
    declaration, sent = broker.opened()
    answer = site.accept(broker.registration(sent), direction="inbound")
    back_up(site.journal, site.folder / "backup")
    assert site.after_work(answer).state == "delivered"
    assert restored(site, site.folder / "backup").held == 1
    operator.retry(site.journal, [answer.id], force=True)
    assert (site.after_work(answer).state, broker.now(declaration).state) == ("delivered", "registered")


def test_a_journal_moves_to_postgresql_and_back_with_its_chain(site):
    site.send(document(1))
    waiting = site.accept(document(2))
    head = back_up(site.journal, site.folder / "one").head
    with postgresql_database() as url:
        site.table["journal"] = {"url": url}
        assert restored(site, site.folder / "one", resume=True).held == 0
        assert audit(site.journal).head == head
        assert site.after_work(waiting).state == "delivered"
        head = back_up(site.journal, site.folder / "two").head
        site.close()
    site.table["journal"] = {}
    restored(site, site.folder / "two", resume=True)
    assert audit(site.journal).head == head


def test_a_token_revoked_after_the_backup_stays_revoked(site):
    tokens.create(site.journal, "erp", signers=())
    back_up(site.journal, site.folder / "backup")
    with site.journal.writing() as connection:
        connection.exec_driver_sql("UPDATE tokens SET revoked_at = 5")
    restored(site, site.folder / "backup")
    with site.journal.reading() as connection:
        assert connection.exec_driver_sql("SELECT revoked_at FROM tokens").scalar() == 5


def test_a_backup_is_whole_while_messages_flow(either):
    site, stop = either, threading.Event()
    site.send(document(0))

    def flow():
        for number in range(1, 300):
            site.send(document(number))
            if stop.is_set():
                return

    thread = threading.Thread(target=flow)
    thread.start()
    try:
        results = [back_up(site.journal, site.folder / "backup") for _ in range(3)]
    finally:
        stop.set()
        thread.join()
    assert [audit(site.journal, each.head).problems for each in results] == [()] * 3


def test_a_journal_in_use_is_not_replaced(either):
    back_up(either.journal, either.folder / "backup")
    with pytest.raises(UsageError, match="in use"):
        restore(either.settings(), either.folder / "backup")


def test_a_bad_backup_changes_nothing(site):
    site.send(document(1))
    good, bad = site.folder / "good", site.folder / "bad"
    head = back_up(site.journal, good).head
    site.close()
    for data, error in ((b"", InputError), (b"PK", InputError), (good.read_bytes()[:9000], RejectedError)):
        bad.write_bytes(data)
        with pytest.raises(error):
            restore(site.settings(), bad)
    bad.unlink()
    with closing(sqlite3.connect(bad)) as other:
        other.execute("CREATE TABLE other (a)")
    with pytest.raises(InputError, match="not a backup"):
        restore(site.settings(), bad)
    with closing(sqlite3.connect(good)) as altered, altered:
        altered.execute("UPDATE messages SET name = 'other'")
    with pytest.raises(RejectedError, match="altered"):
        restore(site.settings(), good)
    assert audit(site.open().journal).head == head
    assert not list((site.folder / "state").glob("[.r]*"))


def test_a_backup_overwrites_nothing_but_a_backup(site):
    for target in (site.config(), site.folder / "state/journal.sqlite", site.folder / "xsd"):
        with pytest.raises(UsageError):
            back_up(site.journal, target)


def backup_beside_an_old_log(site, before, between, after):
    """A backup made by SQLite itself, copied over a journal whose process was killed."""
    state, numbers = site.folder / "state", iter(range(1000))
    for _ in range(before):
        site.accept(document(next(numbers)))
    with closing(sqlite3.connect(state / "journal.sqlite")) as live:
        with closing(sqlite3.connect(site.folder / "backup")) as copy:
            live.backup(copy)
        for _ in range(between):
            site.send(document(next(numbers)))
        live.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        for _ in range(after):
            site.accept(document(next(numbers)))
    shutil.copy(state / "journal.sqlite-wal", site.folder / "log")
    site.close()
    shutil.copy(site.folder / "log", state / "journal.sqlite-wal")
    shutil.copy(site.folder / "backup", state / "journal.sqlite")
    take_away(site)


@pytest.mark.parametrize("seed", range(8))
def test_nothing_is_delivered_from_a_backup_beside_an_old_log(site, seed):
    chance = random.Random(seed)
    backup_beside_an_old_log(site, chance.randint(1, 12), chance.choice((1, 2, 10)), chance.randint(0, 4))
    for _ in range(2):  # the first opening merges the log into the file
        with pytest.raises(DamagedError):
            site.open()
    (site.folder / "state/journal.damaged").unlink()
    with pytest.raises(DamagedError):
        site.open()


def test_the_commands_refuse_it_and_restore_mends_it(site):
    backup_beside_an_old_log(site, 5, 10, 2)
    config = ("--config", site.config())
    assert "eais restore" in eais("retry", *config, status=3).stderr
    assert "damaged" in eais("check", *config, status=1).stdout
    assert "not fully known" in eais("restore", site.folder / "backup", *config).stdout
    eais("retry", *config, status=None)
    assert files(site.out) == []
    assert "messages: 5" in eais("backup", site.folder / "new", *config).stdout


def test_a_crash_alone_is_no_damage(site):
    waiting = site.accept(document(1))
    shutil.copytree(site.folder / "state", site.folder / "crashed")
    site.open(state="crashed")
    assert site.after_work(waiting).state == "delivered"


def test_a_journal_that_was_closed_cleanly_is_not_examined(site, monkeypatch):
    site.send(document(1))
    site.close()
    monkeypatch.setattr(Journal, "examine", None)
    assert queries.counts(site.open().journal)["delivered"] == 1


def test_damage_that_a_backup_finds_stops_a_running_gateway(either):
    site = either
    site.send(document(1))
    back_up(site.journal, site.folder / "backup")
    earlier = (site.folder / "backup").read_bytes()
    site.accept(document(2))
    with closing(Journal(site.settings())) as other:
        with other.writing() as connection:
            connection.exec_driver_sql("UPDATE events SET kind = 'it''s 100%%' WHERE seq = 1")
        with pytest.raises(RejectedError, match="event 1 was altered"):
            back_up(other, site.folder / "backup")
    assert (site.folder / "backup").read_bytes() == earlier
    for refused in (site.pipeline.work, lambda: site.accept(document(3))):
        with pytest.raises(DamagedError):
            refused()
    assert restored(site, site.folder / "backup").lost == ["a.xml"]
    assert site.send(document(2)).state == "delivered"
