"""Throughput and latency of `eais serve` under many clients on loopback, with every message accounted for.

    python benchmarks/load.py [--clients 50] [--requests 40] [--workers 1] [--schemas ALBUM]

It starts a server of its own. Each client has a token and one connection, and sends its next request when
the last is answered. With --schemas the document is the sample declaration of 20 goods, and otherwise the
small demo one. The clients share the machine with the server. The exit status is 1 if anything is amiss.
"""

import argparse
import http.client
import json
import math
import re
import subprocess
import sys
import tempfile
import time
import uuid
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from workload import declaration, renumbered

from gateway.documents.reader import read_xml
from gateway.journal import queries
from gateway.pipeline.service import Pipeline
from gateway.sandbox.starter import demo_declaration, write_starter
from gateway.web.store import tokens

DRAIN_SECONDS = 300


@dataclass(frozen=True)
class Answer:
    status: int
    body: bytes
    seconds: float


class Client:
    def __init__(self, port: int, token: str) -> None:
        self._connection = http.client.HTTPConnection("127.0.0.1", port, timeout=120)
        self._headers = {"Authorization": f"Bearer {token}"}

    def call(self, path: str, body: bytes | None = None) -> Answer:
        started = time.perf_counter()
        headers = {**self._headers, "Idempotency-Key": str(uuid.uuid4())}
        self._connection.request("GET" if body is None else "POST", path, body, headers)
        response = self._connection.getresponse()
        return Answer(response.status, response.read(), time.perf_counter() - started)

    def messages(self) -> Iterator[dict[str, Any]]:
        self._connection.close()  # it may have been idle for longer than the server keeps it
        after = ""
        while after is not None:
            page = json.loads(self.call(f"/v1/messages?limit=500&after={after}").body)
            yield from page["messages"]
            after = page["next"]


@contextmanager
def serving(config: Path) -> Iterator[int]:
    command = [sys.executable, "-m", "gateway", "serve", "--config", str(config), "--port", "0"]
    log = config.with_name("serve.log")
    with log.open("w") as errors, subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors) as server:
        try:
            port = re.search(rb":(\d+);", server.stdout.readline() if server.stdout else b"")
            if not port:
                sys.exit(log.read_text())
            yield int(port[1])
        finally:
            server.terminate()
            server.wait()


def load(path: str, clients: list[Client], bodies: list[list[bytes]]) -> list[list[Answer]]:
    started = time.perf_counter()
    with ThreadPoolExecutor(len(clients)) as pool:
        answers = list(
            pool.map(lambda client, own: [client.call(path, each) for each in own], clients, bodies)
        )
    took = time.perf_counter() - started
    times = sorted(each.seconds * 1000 for own in answers for each in own)
    p50, p99 = (times[math.ceil(share * len(times)) - 1] for share in (0.5, 0.99))
    statuses = dict(Counter(each.status for own in answers for each in own))
    latency = f"p50 {p50:6.0f} ms  p99 {p99:6.0f} ms  max {times[-1]:6.0f} ms"
    print(f"{path:<13} {len(times) / took:7.1f}/s  {latency}  {statuses}")
    return answers


def drain(pipeline: Pipeline) -> None:
    deadline = time.monotonic() + DRAIN_SECONDS
    while queries.next_due(pipeline.journal) and time.monotonic() < deadline:
        time.sleep(0.05)


def document_id(document: bytes) -> str:
    return read_xml(document).findtext("{*}DocumentID", "")


def delivered_ids(pipeline: Pipeline, outbox: Path) -> Counter[str]:
    """By what each file's signature covers. A file that is not valid counts under its name."""
    found = Counter[str]()
    for file in outbox.glob("*.xml"):
        report = pipeline.resources.verifier.verify(file.read_bytes())
        covered = report.verdict == "valid" and report.signatures[0].covered[0].content
        found[document_id(covered) if covered else file.name] += 1
    return found


def run(pipeline: Pipeline, clients: list[Client], document: bytes, count: int, outbox: Path) -> list[str]:
    """Returns what is amiss."""
    documents = [[renumbered(document) for _ in range(count)] for _ in clients]
    clients[0].call("/v1/validate", document)  # compiles the schema

    started = time.perf_counter()
    accepted = load("/v1/messages", clients, documents)
    drain(pipeline)
    total, took = count * len(clients), time.perf_counter() - started
    print(
        f"{'delivered':<13} {total / took:7.1f}/s  from the first request to the last delivery, {took:.1f} s"
    )

    faults = []
    for client, answers in zip(clients, accepted, strict=True):
        promised = {json.loads(each.body).get("id"): "delivered" for each in answers}
        if {each["id"]: each["state"] for each in client.messages()} != promised:
            faults.append("a client's list is not exactly its requests, each delivered")
    signed = load("/v1/sign", clients, documents)
    reports = load("/v1/verify", clients, [[each.body for each in own] for own in signed])
    if any(json.loads(each.body).get("verdict") != "valid" for own in reports for each in own):
        faults.append("not every document that was signed is valid")

    expected = Counter(document_id(each) for own in documents for each in own)
    found = delivered_ids(pipeline, outbox)
    lost, extra = (expected - found).total(), (found - expected).total()
    taken = sum(each.status == 202 for own in accepted for each in own)
    print(f"{total} sent, {taken} accepted, {found.total()} files; {lost} lost, {extra} doubled or not valid")
    return faults + ["the outbox is not exactly what was sent"] * (found != expected)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--clients", type=int, default=50)
    parser.add_argument("--requests", type=int, default=40, help="from each client, to each route")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--schemas", type=Path)
    asked = parser.parse_args()
    document = declaration(20) if asked.schemas else demo_declaration()
    with tempfile.TemporaryDirectory() as folder:
        starter = write_starter(folder, procedure=False)
        text = starter.config.read_text()
        if asked.schemas:
            text = text.replace('["schemas"]', json.dumps([str(asked.schemas.absolute())]), 1)
        starter.config.write_text(f"{text}\n[web]\nworkers = {asked.workers}\nrequests_per_second = 10000\n")
        print(f"{asked.clients} clients, {asked.requests} requests each, a document of {len(document)} bytes")
        with closing(Pipeline(starter.config)) as pipeline, serving(starter.config) as port:
            made = (
                tokens.create(pipeline.journal, f"client-{n}", signers=["declarant"])
                for n in range(asked.clients)
            )
            clients = [Client(port, token) for token, _ in made]
            faults = run(pipeline, clients, document, asked.requests, starter.outbox)
    sys.exit("; ".join(dict.fromkeys(faults)) or 0)


if __name__ == "__main__":
    main()
