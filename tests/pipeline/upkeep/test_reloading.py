import os
import secrets
import signal
import ssl
import threading
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from gateway.journal import queries
from gateway.pipeline.intake.watching import HotFolders
from gateway.pipeline.upkeep.reloading import Reloader
from gateway.sandbox.starter import demo_declaration
from tests.support.cluster import AMQP, Processes, Rabbit, children, until
from tests.support.pipeline import files, postgresql_database
from tests.support.sandbox import declarant
from tests.support.tls import mutual_tls
from tests.support.web import send, serving


def new_key(site, name="Second", **options):
    site.table["signers"] = {"main": site.keys_of(declarant(site.ca, name, **options))}


def signer_of(site, data):
    report = (site.pipeline or site.open()).resources.verifier.verify(data)
    assert report.verdict == "valid"
    return report.signatures[0].signer.name


def reloader_of(site):
    return Reloader(site.open(), site.settings, lambda: True)


def test_a_configuration_that_fails_changes_nothing(site):
    reloader, hot = reloader_of(site), site.folder / "hot"
    hot.mkdir()
    folders = HotFolders(site.settings(), site.journal, [hot], [], settle=0, config=site.config())
    reloader.steps.append(folders.prepare)
    resources, sound = site.pipeline.resources, dict(site.table)
    mismatch = {**sound["signers"]["main"], "cert": site.keys_of(declarant(site.ca))["cert"]}
    circle = {**sound["destinations"], "out": {"kind": "folder", "path": "hot"}}
    for change in ({"nonsense": 1}, {"signers": {"main": mismatch}}, {"destinations": circle}):
        site.table = {**sound, **change}
        assert reloader.reload_if_asked().reason == "reload_failed"
        assert site.pipeline.resources is resources
    site.table = sound
    assert reloader.reload_if_asked().status == "passed"


def test_what_needs_a_restart_is_named_and_the_rest_is_taken(site):
    reloader = reloader_of(site)
    new_key(site)
    site.table.update(state="elsewhere", web={"port": 1})
    assert reloader.reload_if_asked().message.endswith("restart: state, web")
    assert site.pipeline.settings.state == site.journal.folder
    assert signer_of(site, (site.out / site.send(demo_declaration()).file_name).read_bytes()) == "Second"


def test_a_typed_password_is_tried_on_no_other_key(site):
    reloader = reloader_of(site)
    site.pipeline.resources.passwords["main"] = "typed"
    assert reloader._passwords(site.settings()) == {"main": "typed"}
    new_key(site)
    assert reloader._passwords(site.settings()) == {}


@pytest.fixture
def command(request, site):
    """The worker is one of a cluster."""
    if request.param == "watch":
        yield "watch"
        return
    with postgresql_database() as url, closing(Rabbit()) as rabbit:
        site.table.update(journal={"url": url}, broker={"url": AMQP, "queue": rabbit.name()})
        yield "worker"
        site.close()


@pytest.mark.parametrize("command", ["watch", "worker"], indirect=True)
def test_sighup_reaches_every_process(site, command):
    def send_many():
        for each in files(site.out):
            each.unlink()
        for _ in range(70):
            site.accept(demo_declaration())
        until(lambda: len(files(site.out)) == 70)
        return {signer_of(site, each.read_bytes()) for each in files(site.out)}

    with closing(Processes(site.folder)) as processes:
        process = processes.start(command, "--config", site.config(), "--workers", 2)
        assert send_many() == {"Test Declarant"}
        site.config(nonsense=1)
        os.killpg(process.pid, signal.SIGHUP)
        until(lambda: "not reloaded" in processes.log)
        new_key(site)
        site.config()
        old = set(children(process))
        os.killpg(process.pid, signal.SIGHUP)
        until(lambda: "was reloaded" in processes.log and old.isdisjoint(children(process)))
        assert send_many() == {"Second"}
        processes.stop(process)
    assert queries.counts(site.journal)["delivered"] == 140


def test_serve_drops_no_request_and_shows_its_warnings(site):
    with serving(site.config()) as server:
        client, statuses, stop = server.client(), [], threading.Event()
        console, watcher = server.console(), server.client(actions=["metrics"])
        assert 'id="findings"' not in console.get("/console").text

        def ask():
            while not stop.wait(0.02):
                statuses.append(client.post("/v1/sign", content=demo_declaration()).status_code)

        def reload(words):
            server.process.send_signal(signal.SIGHUP)
            until(lambda: words in watcher.get("/metrics").text)

        thread = threading.Thread(target=ask)
        thread.start()
        try:
            site.config(nonsense=secrets.token_hex(2))
            reload('eais_check_faults{reason="reload_failed",subject="configuration"} 1')
            assert "nonsense" in console.get("/console").text
            new_key(site, not_after=datetime.now(UTC) + timedelta(days=3))
            site.config()
            old = set(until(lambda: children(server.process)))
            reload('eais_check_warnings{reason="certificate_ending",subject="signers.main"} 1')
            assert signer_of(site, client.post("/v1/sign", content=demo_declaration()).content) == "Second"
            until(lambda: old.isdisjoint(children(server.process)))
            assert send(client, demo_declaration())["state"] == "delivered"
        finally:
            stop.set()
            thread.join()
        assert set(statuses) == {200}
        assert signer_of(site, files(site.out)[0].read_bytes()) == "Second"
        assert "reload_failed" not in watcher.get("/metrics").text
        assert "истекает" in console.get("/console", params={"lang": "ru"}).text
        assert "findings" not in server.http().get("/console/login").text


def test_serve_watches_hot_folders(site):
    drop, inbox = site.folder / "drop", site.folder / "answers"
    for each in (drop, inbox):
        each.mkdir()
        (each / "a.xml").write_bytes(demo_declaration())
    with closing(Processes(site.folder)) as processes:
        folders = "--watch", drop, "--inbox", inbox, "--settle", 0
        process = processes.start("serve", "--config", site.config(), "--port", 0, *folders)
        until(lambda: [queries.counts(site.journal)[each] for each in ("delivered", "rejected")] == [1, 1])
        processes.stop(process)
    assert (len(files(site.out)), files(drop), files(inbox)) == (1, [], [])


def test_a_renewed_tls_certificate_is_served(site):
    mutual_tls(site.folder)
    with serving(
        site.config(web={"tls_cert": "server.pem", "tls_key": "server.key", "workers": 0})
    ) as server:
        address, pem = ("127.0.0.1", int(server.url.rpartition(":")[2])), site.folder / "server.pem"
        assert ssl.get_server_certificate(address) == pem.read_text()
        mutual_tls(site.folder)
        server.process.send_signal(signal.SIGHUP)
        until(lambda: ssl.get_server_certificate(address) == pem.read_text())
