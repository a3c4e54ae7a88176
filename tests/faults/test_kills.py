import contextlib
import os
import random

import psutil
import pytest

from scripts.servers.process import has_ended
from tests.faults.workers import SCHEMA, Administrator, Counter, DocumentWriter
from tests.support.waiting import wait_until
from tests.support.wire import Wire

SHARDS = 2


def kill(cluster, victim):
    if victim == "all":
        cluster.restart(kill=True)
        return
    process = wait_until(
        lambda: cluster.coordinator() if victim == "coordinator" else cluster.shard(victim)
    )
    with contextlib.suppress(psutil.NoSuchProcess):
        process.kill()
    wait_until(lambda: has_ended(process))


def wait_for_progress(workers):
    targets = [worker.rounds + 1 for worker in workers]

    def have_advanced():
        for worker in workers:
            if worker.failure:
                raise AssertionError("a worker got a wrong answer") from worker.failure
        return all(worker.rounds >= target for worker, target in zip(workers, targets, strict=True))

    wait_until(have_advanced, timeout=300)


@pytest.mark.parametrize("kills", [4, pytest.param(100, marks=pytest.mark.faults)])
def test_kills_lose_no_acknowledged_write_and_cause_no_wrong_answer(start_cluster, kills):
    seed = int(os.environ.get("FAULT_SEED", 1))
    chance = random.Random(seed)
    cluster = start_cluster(SHARDS)
    with Wire(cluster.port) as wire:
        assert wire("FT.CREATE", "main", *SCHEMA) == "OK"
    kinds = (DocumentWriter, DocumentWriter, Counter, Administrator)
    workers = [kind(cluster.port, 10 * seed + number) for number, kind in enumerate(kinds)]
    for worker in workers:
        worker.start()
    victims = [*range(SHARDS), "coordinator", "all"] * (kills // (SHARDS + 2))
    chance.shuffle(victims)
    try:
        for victim in victims:
            # Now and then the next kill lands in the recovery from the last.
            if chance.random() < 0.85:
                wait_for_progress(workers)
            workers[0].finishing.wait(chance.random() / 2)
            kill(cluster, victim)
        wait_for_progress(workers)
    finally:
        for worker in workers:
            worker.finishing.set()
    for worker in workers:
        worker.join()
    assert [worker.failure for worker in workers] == [None] * len(workers)

    cluster.restart(kill=True)
    with Wire(cluster.port) as wire:
        for worker in workers:
            worker.check(wire)
    assert "Traceback" not in cluster.log.read_text()
    print(
        f"{len(victims)} kills, {sum(worker.acknowledged for worker in workers)} writes "
        f"acknowledged, {sum(worker.unknown for worker in workers)} of unknown outcome, "
        f"{sum(worker.rounds for worker in workers)} rounds of checks"
    )
