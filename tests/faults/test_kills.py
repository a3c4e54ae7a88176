import contextlib
import os
import random

import psutil
import pytest

from scripts.servers.process import has_ended
from tests.faults.workers import Administrator, Counter, DocumentWriter, wait_for_progress, working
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


@pytest.mark.parametrize("kills", [4, pytest.param(100, marks=pytest.mark.faults)])
def test_kills_lose_no_acknowledged_write_and_cause_no_wrong_answer(start_cluster, kills):
    seed = int(os.environ.get("FAULT_SEED", 1))
    chance = random.Random(seed)
    cluster = start_cluster(SHARDS)
    kinds = (DocumentWriter, DocumentWriter, Counter, Administrator)
    victims = [*range(SHARDS), "coordinator", "all"] * (kills // (SHARDS + 2))
    chance.shuffle(victims)
    with working(cluster.port, kinds, seed) as workers:
        for victim in victims:
            # Now and then the next kill lands in the recovery from the last.
            if chance.random() < 0.85:
                wait_for_progress(workers)
            workers[0].finishing.wait(chance.random() / 2)
            kill(cluster, victim)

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
