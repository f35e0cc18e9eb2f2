"""Many declarations through the sandbox, with shuffled answers, while the workers are killed.

EAIS_TEST_DECLARATIONS raises their number, and EAIS_TEST_SEED changes the scenarios and the kills.
"""

import os
import random
import signal
import subprocess
import sys
import threading
import time
from collections import Counter
from contextlib import closing, contextmanager, suppress

from gateway.journal import queries as messages
from gateway.journal.audit import audit
from gateway.journal.declarations import queries
from gateway.pipeline.declarant import replies
from gateway.pipeline.declarant.asking import OPERATOR, File
from gateway.sandbox.customs import mount_customs
from gateway.sandbox.scenario import Scenario
from gateway.sandbox.stand_ins import STAND_INS, stand_in_declaration
from gateway.schema.catalogue import Catalogue
from tests.support.albums import write_tree
from tests.support.pipeline import files, inbound, outbound
from tests.support.procedure import ENVELOPE
from tests.support.sandbox import services

COUNT = int(os.environ.get("EAIS_TEST_DECLARATIONS", 12))
SEED = int(os.environ.get("EAIS_TEST_SEED", 1))
PATIENCE = 120  # seconds in which nothing happens

# The state in which each ends, and what customs must get for it. The test withdraws a registered one.
DECLARED = ["ED.11001", "CMN.11023"]
SCENARIOS = {
    "release": ("released", DECLARED),
    "refusal": ("refused", DECLARED),
    "release-refused": ("release_refused", DECLARED),
    "mixed": ("partly_released", DECLARED),
    "documents": ("released", [*DECLARED, "ED.11004", "ED.11004"]),
    "registered": ("withdrawn", [*DECLARED, "CMN.11011"]),
    "error": ("refused", DECLARED),
    "silence": ("sent", DECLARED),
    "no-permit": ("opening", ["ED.11001"]),
}

# Starts the command again whenever it is killed. Forking spares each life the imports.
SUPERVISOR = """
import os, signal, sys
import alembic.command, xmlschema, sqlalchemy.dialects.postgresql, sqlalchemy.dialects.sqlite
import gateway.pipeline.intake.hot_folder, gateway.pipeline.service
from gateway.cli.app import main

status = -signal.SIGKILL
while status == -signal.SIGKILL:
    if not (pid := os.fork()):
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        main(sys.argv[1:])
    print(pid, flush=True)
    status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
"""


class Worker:
    def __init__(self, process):
        self.process, self.kills, self._lock = process, 0, threading.Lock()
        self._pid = process.stdout.readline()

    def kill(self):
        with self._lock, suppress(ValueError):  # it has been stopped for good
            os.kill(int(self._pid), signal.SIGKILL)
            self._pid, self.kills = self.process.stdout.readline(), self.kills + 1

    def stop(self):
        with self._lock:
            self._pid = b""
            os.killpg(self.process.pid, signal.SIGKILL)


@contextmanager
def watching(*arguments):
    command = [sys.executable, "-c", SUPERVISOR, "watch", *map(str, arguments), "--settle", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, start_new_session=True) as process:
        worker = Worker(process)
        try:
            yield worker
        finally:
            worker.stop()


def killing(customs, workers, chance, rate):
    """Kills now and then: once customs has a message and has not said so, or at any moment after."""

    def handle(request):
        response = customs(request)
        if workers and chance.random() < rate:
            victims = chance.sample(workers, chance.randint(1, len(workers)))
            pause = chance.choice((0, chance.uniform(0, 1)))
            for each in victims:
                threading.Timer(pause, each.kill).start() if pause else each.kill()
        return response

    return handle


def declaration(outcome, chance):
    manners = [each for each in ("late", "repeated", "terse", "strict") if chance.random() < 0.3]
    mark = f"sandbox:{'+'.join((outcome, *manners))}"
    if outcome == "no-permit":
        return stand_in_declaration().replace("«Пример»".encode(), mark.encode())
    return stand_in_declaration(goods=("Кофе", f"Чай {mark}"))


def play_the_declarant(pipeline, outcomes, done):
    """Answer each request once, and withdraw what waits for that. Returns the states, by file name."""
    found = list(queries.pages(pipeline.journal))
    for each in found:
        for line in (line.position_id for line in each.requests if line.position_id not in done):
            replies.send_document(pipeline, OPERATOR, each.id, File("scan.pdf", b"%PDF-1.7"), line)
            done.add(line)
        if (outcomes[each.name], each.state) == ("registered", "registered") and each.id not in done:
            replies.withdraw(pipeline, OPERATOR, each.id, "Ошибка")
            done.add(each.id)
    return {each.name: each.state for each in found}


def test_each_declaration_ends_as_its_scenario_says(either):
    site, chance, workers, done = either, random.Random(SEED), [], set()
    drawn = [*SCENARIOS, *chance.choices([*SCENARIOS], k=COUNT - len(SCENARIOS))]
    outcomes = {f"{number}.xml": each for number, each in enumerate(drawn)}
    expected = {name: SCENARIOS[each][0] for name, each in outcomes.items()}
    inbox = write_tree(
        site.folder / "hot", {name: declaration(each, chance) for name, each in outcomes.items()}
    )
    answers, options = site.ca.folder / "answers", {"scenario": Scenario().changed("shuffled"), "delay": 1}
    with (
        services(site.ca) as server,
        closing(mount_customs(server, Catalogue([STAND_INS]), seed=SEED, **options)) as customs,
    ):
        url = server.mount("customs", killing(customs, workers, chance, max(0.05, 2.5 / COUNT)))
        site.table["destinations"]["out"] = {"kind": "http", "url": url}
        routes = [outbound(procedure=True), inbound()]
        site.table.update(schemas=[STAND_INS], envelope=ENVELOPE, routes=routes)
        pipeline, arguments = site.open(), (inbox, "--inbox", answers, "--config", site.config())
        with watching(*arguments) as one, watching(*arguments) as other:
            workers += one, other
            seq, moved = 0, time.monotonic()
            while time.monotonic() < moved + PATIENCE:
                states = play_the_declarant(pipeline, outcomes, done)
                counts = messages.counts(site.journal)
                is_idle = not (counts["queued"] + counts["ready"] - drawn.count("no-permit"))
                if states == expected and is_idle and not customs.waiting and not [*answers.rglob("*.xml")]:
                    break
                if seq != (seq := messages.last_seq(site.journal)):
                    moved = time.monotonic()
                time.sleep(0.2 + COUNT / 500)
    print(f"{one.kills + other.kills} kills; {dict(Counter(map(str, states.values())))}; {dict(counts)}")
    assert states == expected
    assert one.kills + other.kills
    assert (counts["held"], counts["rejected"], files(inbox)) == (0, 0, [])
    assert audit(site.journal).problems == ()

    # HTTP delivers at least once, so one envelope may come again. No second envelope may.
    log = [line.split() for line in (site.ca.folder / "customs.log").read_text().splitlines()]
    envelopes = {envelope_id: kind for _, kind, envelope_id, *_ in log}
    assert Counter(envelopes.values()) == Counter(kind for each in drawn for kind in SCENARIOS[each][1])
    codes = Counter(line[4] for line in log)
    assert codes.keys() <= {"00.00000.00", "01.00071.01", "resent", "02.00000.99"}
    assert codes["01.00071.01"] == drawn.count("error")
    print(dict(codes))
    for each in queries.pages(site.journal):
        is_registered = outcomes[each.name] not in ("refusal", "error", "silence", "no-permit")
        assert bool(each.registration_number) == is_registered
