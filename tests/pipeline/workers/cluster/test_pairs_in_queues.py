"""Pairs through the real RabbitMQ."""

from itertools import permutations

import pytest

from gateway.documents.pairs import File, Pair
from gateway.journal.records import Direction
from gateway.signatures.pairs.checking import verify_folder
from tests.pipeline.workers.cluster.test_source import reading, settled
from tests.support.cluster import AMQP
from tests.support.pairs import CONTENT, detached
from tests.support.pipeline import inbound
from tests.support.sandbox import declarant


def signers_delivered(site):
    found = list(verify_folder(site.pipeline.resources.verifier.verify, site.inbox))
    assert {each.outcome.verdict for each in found} == {"valid"}
    return max(len(each.outcome.signatures) for each in found)


@pytest.mark.parametrize("order", list(permutations(range(3))), ids=str)
def test_halves_that_wait_in_one_queue_are_joined(site, rabbit, order):
    site.table["routes"], queue = [inbound(format="cades")], rabbit.queue()
    files = [
        File("a.txt", CONTENT),
        File("a.txt.sig", detached(site.signer)),
        File("a.txt.2.sig", detached(declarant(site.ca, "Second Signer"))),
    ]
    for each in order:
        rabbit.publish(queue, files[each].data, application_headers={"file_name": files[each].name})
    with reading(site, queue, direction="inbound"):
        assert settled(site, 3)[-1].state == "delivered"
    assert (signers_delivered(site), rabbit.depth(queue)) == (2, 0)


def test_a_pair_that_was_sent_to_a_queue_is_taken_from_it_whole(site, rabbit):
    site.table["routes"], queue = [inbound(format="cades")], rabbit.queue()
    pair = Pair(File("Счёт.txt", CONTENT), (File("Счёт.txt.sig", detached(site.signer)),))
    site.open(state="first", destinations={"in": {"kind": "amqp", "url": AMQP, "routing_key": queue}})
    sent = site.send(pair.pack(), direction=Direction.INBOUND)
    assert sent.state == "delivered"
    with reading(site, queue, direction="inbound"):
        (taken,) = settled(site, 1)
    arrived = {each.name: each.read_bytes() for each in site.inbox.glob("[!.]*")}
    assert arrived == {f"{taken.id}.{sent.id}.{each.name}": each.data for each in pair.files}
