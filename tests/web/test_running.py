import os
import signal
import socket
import ssl
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from gateway import limits
from gateway.journal import queries
from gateway.journal.records import State
from gateway.sandbox.loopback import LoopbackServer, Response
from gateway.sandbox.starter import demo_declaration
from gateway.web.store.tokens import Action
from tests.support.cluster import children, until
from tests.support.command import EAIS, eais
from tests.support.outside import ROOT, openssl
from tests.support.pipeline import files, postgresql_database, verified_ids
from tests.support.web import BROWSER, log_in, problem, send, serving, settled


def samples(server):
    text = server.client(actions=[Action.METRICS]).get("/metrics").text
    return [sample for family in text_string_to_metric_families(text) for sample in family.samples]


def test_accepted_messages_outlive_a_kill(site):
    folder, ids = site.batch(150)
    with serving(site.config()) as server:
        receipt = server.client("a").post(
            "/v1/batches", files=[("f", each.read_bytes()) for each in files(folder)]
        )
        until(lambda: files(site.out))
        for pid in (*children(server.process), server.process.pid):
            os.kill(pid, signal.SIGKILL)
    with serving(site.config()) as server:
        until(lambda: queries.counts(server.journal)[State.DELIVERED] == 150, 300)
        assert settled(server.client("a"), receipt)["counts"]["delivered"] == 150
    assert verified_ids(site.open().resources.verifier, files(site.out)) == ids


def test_a_killed_worker_is_replaced(site):
    with serving(site.config()) as server:
        os.kill(until(lambda: children(server.process))[0], signal.SIGKILL)
        assert send(server.client(), demo_declaration())["state"] == "delivered"


def test_health_tells_when_no_worker_can_start(site):
    with serving(site.config()) as server:
        assert send(server.client(), demo_declaration())["state"] == "delivered"
        (site.folder / site.table["signers"]["main"]["key"]).unlink()
        os.kill(children(server.process)[0], signal.SIGKILL)
        http = server.http()
        until(lambda: http.get("/healthz").status_code == 503)
        assert any("cannot start" in each["message"] for each in server.log())


def test_sigterm_lets_an_open_request_finish(site):
    with serving(site.config()) as server:
        workers, document = until(lambda: children(server.process)), demo_declaration()
        api, port = server.client(), int(server.url.rpartition(":")[2])

        def is_closed():
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", port)) != 0

        def slowly():
            yield document[:100]
            server.http().get("/healthz")  # by its answer, the server has seen the first request too
            server.process.terminate()
            until(is_closed)
            yield document[100:]

        message = api.post("/v1/messages", content=slowly()).json()
        assert server.process.wait(60) == 0
        assert queries.message(server.journal, message["id"])
        assert not any(Path(f"/proc/{pid}").exists() for pid in workers)
        assert server.log()[-1]["message"] == "stopped"


def test_a_hung_time_stamp_service_holds_up_only_its_callers(site):
    release, calls = threading.Event(), []

    def hang(request):
        calls.append(request)
        release.wait(60)
        return Response.text(503, "down")

    with LoopbackServer() as tsa, ThreadPoolExecutor(limits.OPEN_REQUESTS + 1) as pool:
        config = site.config(web={"tsa": tsa.mount("tsa", hang), "workers": 0})
        with serving(config) as server:
            slow, other = server.client(), server.client()
            asked = [
                pool.submit(slow.post, "/v1/sign?level=T", content=b"<a/>")
                for _ in range(limits.OPEN_REQUESTS + 1)
            ]
            try:
                (refused,) = until(lambda: calls and [each for each in asked if each.done()])
                assert "open requests" in problem(refused.result(), 429, "too_many_requests")
                assert other.post("/v1/sign", content=b"<a/>").status_code == 200
                assert other.post("/v1/messages", content=b"<a/>").status_code == 202
                assert other.get("/healthz").status_code == 200
                assert sum(each.done() for each in asked) == 1
            finally:
                release.set()
            assert tsa.url not in problem(
                next(each for each in asked if each is not refused).result(), 503, "unavailable"
            )


def test_metrics_and_logs_hold_nothing_of_the_requests_own(server):
    token = server.token("counted")
    api = server.http(headers={"Authorization": f"Bearer {token}"})
    send(api, demo_declaration(), name="marker-1")
    api.get("/v1/messages/marker-2?q=marker-3")
    api.request("MARKER", "/marker-4")
    api.post("/v1/verify", content=b"<marker-5")
    log_in(server.http(), "marker-6", "marker-7")
    until(lambda: queries.next_due(server.journal) is None)  # what earlier tests have left
    found = samples(server)
    assert "marker" not in f"{found}{server.log()}".lower()
    assert token not in server.log_path.read_text()
    values = {(each.name, *sorted(each.labels.values())): each.value for each in found}
    assert values["eais_http_requests_total", "/v1/messages", "202", "POST"] >= 1
    assert values["eais_messages", "delivered"] == queries.counts(server.journal)[State.DELIVERED]
    line = next(each for each in server.log() if each.get("client") == "counted")
    assert (line["route"], line["status"], line["token_id"]) == ("/v1/messages", 202, token.split("_")[1])


def test_https_makes_cookies_secure(site):
    key, cert = site.folder / "tls.key", site.folder / "tls.pem"
    subject = ("-subj", "/CN=localhost", "-addext", "subjectAltName=IP:127.0.0.1")
    openssl("req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", key, "-out", cert, *subject)
    with serving(site.config(web={"tls_cert": cert, "tls_key": key, "workers": 0})) as server:
        http = server.http(verify=ssl.create_default_context(cafile=cert), headers=BROWSER)
        assert "Secure" in log_in(http, server.operator()).headers["set-cookie"]
        with pytest.raises(httpx.ConnectError):
            server.http().get("/healthz")
    assert (
        "web.tls_cert"
        in eais("serve", "--config", site.config(web={"tls_cert": cert}), "--port", 0, status=2).stderr
    )


def test_forwarded_headers_count_only_from_a_named_proxy(site, server):
    forwarded = {"X-Forwarded-Proto": "https"}
    assert "Secure" not in server.http().get("/console/login", headers=forwarded).headers["set-cookie"]
    with serving(site.config(web={"proxies": "127.0.0.1", "workers": 0})) as behind:
        assert "Secure" in behind.http().get("/console/login", headers=forwarded).headers["set-cookie"]


def test_a_taken_port_is_named(server):
    port = server.url.rpartition(":")[2]
    error = eais("serve", "--config", server.config, "--port", port, status=2).stderr
    assert f"cannot listen on 127.0.0.1 port {port}: Address already in use" in error


def test_it_runs_on_postgresql(site):
    with postgresql_database() as url, serving(site.config(journal={"url": url})) as server:
        message = send(server.client(), demo_declaration())
        assert message["state"] == "delivered"
        console = server.console()
        assert message["id"] in console.get("/console").text
        assert log_in(server.http(), "a\0b").status_code == 403
        assert any(each.name == "eais_messages" and each.value == 1 for each in samples(server))


def test_the_load_benchmark_accounts_for_every_message():
    command = [sys.executable, ROOT / "benchmarks" / "load.py", "--clients", "50", "--requests", "2"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "100 sent, 100 accepted, 100 files; 0 lost, 0 doubled" in result.stdout


def test_the_host_of_the_command_line_wins(site):
    command = [*EAIS, "serve", "--config", site.config(web={"host": "127.0.0.2"}), "--port", "0"]
    with subprocess.Popen([*command, "--host", "127.0.0.1"], stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline().startswith("Serving on http://127.0.0.1:")
        finally:
            process.terminate()
