import os
import re
import shutil
import socket

import pytest

from gateway.errors import ServiceError, UsageError
from gateway.journal import queries, retention
from gateway.journal.audit import audit
from gateway.journal.ledger import Ledger
from gateway.journal.records import Part
from gateway.pipeline import operator
from gateway.pipeline.breaker import Breaker
from gateway.pipeline.destinations import folder, open_destination
from gateway.pipeline.destinations.protocol import Parcel
from gateway.pipeline.service import Pipeline
from gateway.pipeline.workers import round
from gateway.sandbox.loopback import LoopbackServer, Response
from gateway.sandbox.starter import demo_declaration
from gateway.settings.destinations import SmtpSettings
from tests.support.pipeline import files, inbound
from tests.support.receivers import Mailbox, crash, mail_server, send_to
from tests.support.tls import mutual_tls

DOCUMENT = demo_declaration()
CHANGED = DOCUMENT.replace(b"250.5", b"251")
WITHOUT_OUT = {"destinations": {"in": {"kind": "folder", "path": "in"}}, "routes": [inbound()]}


def take_all(site):
    """As a consumer does."""
    taken = files(site.out)
    for path in taken:
        path.unlink()
    return len(taken)


@pytest.mark.parametrize(
    ("owner", "name"), [(round._Round, "_checkpoint"), (folder, "_publish"), (Ledger, "mark_delivered")]
)
def test_a_folder_gets_a_message_once_wherever_we_crash(site, monkeypatch, owner, name):
    site.open()
    monkeypatch.setattr(owner, name, crash)
    message = site.accept(DOCUMENT)
    with pytest.raises(SystemExit):
        site.after_work(message)
    monkeypatch.undo()
    before = take_all(site)
    assert site.after_work(message).state == "delivered"
    assert (before, take_all(site)) == ((1, 0) if name == "mark_delivered" else (0, 1))
    assert [each for each in site.out.rglob("*") if each.is_file()] == []


@pytest.mark.parametrize(
    ("owner", "name"), [(folder, "_write"), (round._Round, "_checkpoint"), (folder, "_publish")]
)
def test_a_worker_that_wakes_after_a_takeover_adds_no_file(site, monkeypatch, owner, name):
    real, taken = getattr(owner, name), []

    def asleep(*given):
        monkeypatch.undo()
        site.clock.skip(hours=1)
        site.pipeline.work()
        taken.append(take_all(site))
        return real(*given)

    monkeypatch.setattr(owner, name, asleep)
    assert site.send(DOCUMENT).state == "delivered"
    assert (taken, [each for each in site.out.rglob("*") if each.is_file()]) == ([1], [])


def test_a_wiped_folder_is_not_taken_for_a_delivery(site, monkeypatch):
    monkeypatch.setattr(folder, "_publish", crash)
    with pytest.raises(SystemExit):
        site.send(DOCUMENT)
    monkeypatch.undo()
    shutil.rmtree(site.out)
    message = site.send(DOCUMENT)
    assert (message.state, message.reason) == ("ready", "delivery_unknown")
    site.send(demo_declaration())
    operator.retry(site.journal, [message.id])
    assert site.after_work(message).reason == "delivery_unknown"
    operator.retry(site.journal, [message.id], force=True)
    assert (site.after_work(message).state, len(files(site.out))) == ("delivered", 2)


def held_after_a_crash(site, monkeypatch, owner, name):
    """Its destination leaves the configuration before the next worker can see what became of it."""
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(owner, name, crash)
        site.send(DOCUMENT)
    site.open(**WITHOUT_OUT)
    message = site.send(DOCUMENT)
    assert message.state == "held"
    site.open()
    return message


def test_what_has_reached_its_folder_cannot_be_cancelled(either, monkeypatch):
    message = held_after_a_crash(either, monkeypatch, Ledger, "mark_delivered")
    assert take_all(either) == 1
    with pytest.raises(UsageError, match="now recorded as delivered"):
        operator.cancel(either.journal, message.id)
    assert either.after_work(message).state == "delivered"
    assert either.send(CHANGED).reason == "document_id_conflict"
    assert (take_all(either), audit(either.journal).problems) == (0, ())


def test_what_is_only_staged_can_be_cancelled_and_brought_back(site, monkeypatch):
    message = held_after_a_crash(site, monkeypatch, folder, "_publish")
    assert operator.cancel(site.journal, message.id).note == "cancelled by the operator"
    assert [each for each in site.out.rglob("*") if each.is_file()] == []
    operator.retry(site.journal, [message.id])
    assert (site.after_work(message).state, take_all(site)) == ("delivered", 1)


def test_a_worker_that_wakes_after_a_cancellation_adds_no_file(site, monkeypatch):
    def asleep(*given):
        monkeypatch.undo()
        site.clock.skip(hours=1)
        with Pipeline(site.settings(**WITHOUT_OUT), clock=site.clock) as other:
            other.work()
            operator.cancel(other.journal, message.id)
        return folder._publish(*given)

    message = site.accept(DOCUMENT)
    monkeypatch.setattr(folder, "_publish", asleep)
    assert (site.after_work(message).reason, take_all(site)) == ("cancelled", 0)


def test_what_may_not_have_arrived_is_not_purged_into_a_duplicate(site, monkeypatch):
    message = held_after_a_crash(site, monkeypatch, folder, "_publish")
    shutil.rmtree(site.out)
    operator.cancel(site.journal, message.id)
    retention.purge(site.journal, retention.export(site.journal, site.folder / "a.zip", site.clock()))
    (site.folder / "again.xml").write_bytes(DOCUMENT)
    summary = site.pipeline.submit([site.folder / "again.xml"])
    assert (summary.duplicate, summary.rejected) == (0, 1)
    for _ in range(2):  # the first only learns that the outcome is unknown
        operator.retry(site.journal, [message.id], force=True)
        message = site.after_work(message)
    assert (message.state, take_all(site)) == ("delivered", 1)


@pytest.mark.parametrize("wiped", [False, True])
def test_cancelling_keeps_the_document_id_of_what_may_have_arrived(site, monkeypatch, wiped):
    message = held_after_a_crash(site, monkeypatch, folder, "_publish")
    if wiped:
        shutil.rmtree(site.out)
    assert operator.cancel(site.journal, message.id).reason == "cancelled"
    assert site.send(CHANGED).reason == ("document_id_conflict" if wiped else None)
    assert audit(site.journal).problems == ()


def test_a_cancellation_does_not_trust_a_look_from_before_another_try(site, monkeypatch):
    def overtaken(staged):
        answer = folder.was_delivered(staged)
        operator.retry(site.journal, [message.id])
        with monkeypatch.context() as patch:
            patch.setattr(folder, "_sync_renames", lambda shelf: (shelf / "absent").stat())
            assert site.after_work(message).state == "held"
        return answer

    message = held_after_a_crash(site, monkeypatch, folder, "_publish")
    site.open(retry={"attempts": 1})
    monkeypatch.setattr(operator, "was_delivered", overtaken)
    with pytest.raises(UsageError, match="work on it has begun"):
        operator.cancel(site.journal, message.id)
    assert take_all(site) == 1


def test_a_folders_name_need_not_be_text(site):
    path = site.folder / os.fsdecode(b"\xe2\xfb\xf5 %41")
    site.open(destinations={**site.table["destinations"], "out": {"kind": "folder", "path": path}})
    assert (site.send(DOCUMENT).state, len(files(path))) == ("delivered", 1)


@pytest.fixture(scope="module")
def tls(tmp_path_factory):
    return mutual_tls(tmp_path_factory.mktemp("tls"))


def without_a_certificate(keys):
    yield {"ca_file": keys["ca_file"]}
    yield {**keys, "ca_file": keys["client_cert"]}
    yield {**keys, "ca_file": None}


def test_http_retries_with_back_off_the_same_bytes_and_id(site, monkeypatch):
    monkeypatch.setenv("TOKEN", "s3cret")
    requests, statuses = [], [503, 401, 302, 201]
    with LoopbackServer() as server:
        url = server.mount("in", lambda request: requests.append(request) or Response(statuses.pop(0)))
        message = send_to(site, kind="http", url=url, token_env="TOKEN")
        for seconds, tries in ((30, 1), (30, 2), (90, 2), (30, 3), (9999, 3)):
            site.clock.skip(seconds=seconds)
            message = site.after_work(message)
            assert len(requests) == tries
        assert (message.state, message.reason) == ("held", "destination_unavailable")
        operator.retry(site.journal, [message.id])
        assert site.after_work(message).state == "delivered"
    sent = {(each.body, each.headers["Idempotency-Key"], each.headers["Authorization"]) for each in requests}
    assert sent == {(queries.content(site.journal, message, Part.SIGNED), message.id, "Bearer s3cret")}


def test_http_can_refuse_for_good(site):
    with LoopbackServer() as server:
        message = send_to(
            site, kind="http", url=server.mount("in", lambda _: Response.text(422, "no")) + "?k=s3cret"
        )
    assert (message.state, message.reason) == ("rejected", "destination_refused")
    assert message.note.endswith("/in answered 422: no")


@pytest.mark.parametrize(
    ("status", "header", "pause"),
    [
        (503, "120", 120),
        (429, "1", 60),
        (413, "300", 300),
        (413, "soon", 60),
        (503, "9" * 400, 900),
        (503, "Fri, 31 Dec 2999 23:59:59 GMT", 900),
        (503, "Fri Dec 31 23:59:59 2999", 900),
        (503, "Fri, 31 Dec 1999 23:59:59 GMT", 60),
        (503, "Fri, 31 Dec 99999999999999999999 23:59:59 GMT", 60),
        (413, None, None),
        (422, "5", None),
    ],
    ids=lambda value: str(value)[:20],
)
def test_http_heeds_retry_after_up_to_the_longest_pause(site, status, header, pause):
    reply = Response(status, headers={"retry-after": header} if header else {})
    with LoopbackServer() as server:
        message = send_to(site, kind="http", url=server.mount("in", lambda _: reply))
    assert message.reason == ("destination_unavailable" if pause else "destination_refused")
    assert (message.due_at and (message.due_at - message.updated_at).total_seconds()) == pause


def test_https_verifies_both_sides(site, tls):
    context, keys = tls
    server, requests = LoopbackServer(), []
    server._server.socket = context.wrap_socket(server._server.socket, server_side=True)
    with server:
        url = server.mount("in", lambda request: requests.append(request) or Response(200)).replace(
            "http", "https"
        )
        for lacking in without_a_certificate(keys):
            assert send_to(site, kind="http", url=url, **lacking).reason == "destination_unavailable"
        assert send_to(site, kind="http", url=url, **keys).state == "delivered"
    assert len(requests) == 1


def test_smtp_retries_the_same_letter_and_can_refuse(site):
    mailbox = Mailbox("451 later", "250 OK", "554 never")
    with mail_server(mailbox) as keys:
        assert "STARTTLS" in send_to(site, **keys).note
        message = send_to(site, **keys, security="none")
        operator.retry(site.journal, [message.id])
        assert (message.state, site.after_work(message).state) == ("ready", "delivered")
        assert send_to(site, **keys, security="none").reason == "destination_refused"
    signed = queries.content(site.journal, message, Part.SIGNED)
    for letter in mailbox.letters[:2]:
        assert letter["MIME-Version"] == "1.0"
        assert letter["Message-ID"] == f"<{message.id}@example.test>"
        assert [each.get_payload(decode=True) for each in letter.iter_attachments()] == [signed]


def test_smtp_sends_to_all_recipients_or_to_none(site):
    mailbox = Mailbox()
    mailbox.unknown.add("c@example.test")
    with mail_server(mailbox) as keys:
        keys.update(security="none", recipients=["b@example.test", "c@example.test"])
        message = send_to(site, **keys)
        assert (message.state, mailbox.letters, mailbox.farewells) == ("ready", [], 1)
        assert "550 no such user for c@example.test" in message.note
        mailbox.unknown.clear()
        operator.retry(site.journal, [message.id])
        assert (site.after_work(message).state, len(mailbox.letters)) == ("delivered", 1)


def test_smtp_blames_the_letter_only_for_what_the_server_says_of_it(site):
    with mail_server(Mailbox("252 taken")) as keys:
        keys.update(security="none")
        message = send_to(site, **{**keys, "recipients": "forgotten@example.test"})
        assert (message.state, "answered 503" in message.note) == ("ready", True)
        assert send_to(site, **keys).state == "delivered"
    with mail_server(Mailbox(), data_size_limit=100) as keys:
        assert send_to(site, **keys, security="none").reason == "destination_refused"


@pytest.mark.parametrize(("host", "name"), [("box", "[127.0.0.1]"), ("box.example.test", "box.example.test")])
def test_smtp_names_this_machine_and_writes_short_ascii_lines(site, monkeypatch, host, name):
    mailbox, data, file_name = Mailbox(), os.urandom(200_000), "счёт " * 30 + ".p7s"
    monkeypatch.setattr(socket, "gethostname", lambda: host)
    with mail_server(mailbox) as keys:
        keys.update(security="none", recipients=[f"o'brien+{each}%x@example.test" for each in range(60)])
        destination = open_destination("out", SmtpSettings(**keys))
        parcel = Parcel("7c9e6679-7425-40de-944b-e07fc1f90ae7", file_name, data)
        assert list(destination.deliver([parcel], list)) == [(parcel, None)]
    greeting, raw = mailbox.last
    assert greeting == name
    assert re.fullmatch(rb"([\t -~]{0,998}\r\n)+", raw)  # RFC 5322, section 2.1.1
    assert re.search(rb"\r\nDate: [^\r]* \+0000\r\n", raw)  # RFC 5322 lets no one write GMT any more
    (letter,) = mailbox.letters
    assert [each.addr_spec for each in letter["To"].addresses] == keys["recipients"]
    (attachment,) = letter.iter_attachments()
    assert (attachment.get_filename(), attachment.get_content()) == (file_name, data)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_smtp_verifies_both_sides_and_logs_in(site, tls, monkeypatch, security):
    context, certificates = tls
    options = (
        {"tls_context": context}
        if security == "starttls"
        else {"ssl_context": context, "auth_require_tls": False}
    )
    mailbox = Mailbox()
    with mail_server(
        mailbox, auth_callback=lambda _, user, password: password == b"s3cret", **options
    ) as keys:
        keys.update(security=security, username="u", password_env="MAIL")
        monkeypatch.setenv("MAIL", "wrong")
        assert "535" in send_to(site, **keys, **certificates).note
        monkeypatch.setenv("MAIL", "s3cret")
        for lacking in without_a_certificate(certificates):
            assert send_to(site, **keys, **lacking).reason == "destination_unavailable"
        assert send_to(site, **keys, **certificates).state == "delivered"
    assert len(mailbox.letters) == 1


@pytest.mark.parametrize(("seconds", "tried"), [(15, 3), (0, 10)])
def test_only_a_service_that_hangs_is_given_a_rest(seconds, tried):
    now, calls = [0.0], []
    breaker = Breaker(lambda: now[0])
    for _ in range(10):
        with pytest.raises(ServiceError, match="down"), breaker.guard():
            calls.append(now[0])
            now[0] += seconds
            raise ServiceError("down")
    now[0] += 60
    with breaker.guard():
        assert len(calls) == tried
