import random
from types import SimpleNamespace

import pytest

from gateway.pipeline import interleaving
from gateway.pipeline.interleaving import interleave

LIMIT = interleaving._GROUP_BYTES


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    clock = SimpleNamespace(now=0)
    monkeypatch.setattr(interleaving, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


def job(name, log, stages=3, during=lambda stage: None):
    for stage in range(1, stages + 1):
        if stage > 1:
            yield
        log.append(f"{name}{stage}")
        during(stage)
    return name


def test_all_pass_one_stage_before_the_next_and_results_keep_their_order():
    log = []
    jobs = [(1, job("a", log)), (1, job("b", log, stages=1)), (1, job("c", log))]
    assert list(interleave(jobs, lambda: True)) == ["a", "b", "c"]
    assert log == ["a1", "b1", "c1", "a2", "c2", "a3", "c3"]


def test_a_large_job_ends_before_the_next_begins():
    log = []
    assert list(interleave([(LIMIT, job(name, log)) for name in "ab"], lambda: True)) == ["a", "b"]
    assert log == ["a1", "a2", "a3", "b1", "b2", "b3"]


def test_a_stop_does_not_waste_a_slow_signature(clock):
    def sign(stage):
        clock.now += 5 * (stage == 2)

    log = []
    jobs = [(1, job(name, log, 4, sign)) for name in "abc"]
    assert list(interleave(jobs, lambda: "a2" not in log)) == ["a"]
    assert log == ["a1", "b1", "c1", "a2", "a3", "a4"]


@pytest.mark.parametrize("seed", range(30))
def test_whenever_it_stops_no_result_overtakes_an_earlier_job(seed, clock):
    chance, log = random.Random(seed), []

    def take_time(_):
        clock.now += chance.choice([0, 0, 1])

    jobs = [
        (chance.randrange(LIMIT // 2), job(number, log, chance.randint(1, 3), take_time))
        for number in range(12)
    ]
    patience = chance.randrange(40)
    results = list(interleave(jobs, lambda: len(log) < patience))
    assert results == list(range(len(results)))
    assert len(results) == 12 or len(log) >= patience
