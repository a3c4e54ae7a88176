import random
import statistics
import time

import pytest

from tests.faults.workers import SCHEMA
from tests.support.wire import ErrorReply

SECONDS = 600
KEYS = 20_000
BATCH = 200
WRITES_A_SECOND = 2_000


def writes(chance, count):
    """Every version brings words never seen before, so a dictionary that only grows would show."""
    for _ in range(count):
        key = f"doc:{chance.randrange(KEYS)}"
        if chance.random() < 0.2:
            yield "DEL", key
        else:
            common = [f"word{int(chance.paretovariate(0.5))}" for _ in range(30)]
            body = " ".join([*common, f"once{chance.getrandbits(48)}"])
            owner = f"tag{chance.getrandbits(48)}"
            yield "HSET", key, "body", body, "owner", owner, "n", chance.random()


def disk_use(folder):
    while True:
        try:
            return sum(path.stat().st_size for path in folder.rglob("*"))
        except FileNotFoundError:  # a merge removed it
            continue


@pytest.mark.faults
def test_memory_disk_and_latency_level_off_under_churn(start_cluster, connect):
    chance = random.Random(1)
    cluster = start_cluster(2)
    wire = connect(cluster)
    assert wire("FT.CREATE", "main", *SCHEMA) == "OK"
    minutes = [{"memory": [], "disk": [], "latency": []} for _ in range(10)]
    started = time.monotonic()
    batches = 0
    while (elapsed := time.monotonic() - started) < SECONDS:
        samples = minutes[int(10 * elapsed / SECONDS)]
        replies = wire.pipeline(writes(chance, BATCH))
        asked = time.perf_counter()
        found = wire("FT.SEARCH", "main", "word2 word3 @n:[0.1 0.9]")
        samples["latency"].append(1000 * (time.perf_counter() - asked))
        assert not any(isinstance(reply, ErrorReply) for reply in [*replies, found])
        if batches % 20 == 0 or not samples["memory"]:
            memory = sum(each.memory_full_info().pss for each in cluster.process.children())
            samples["memory"].append(memory / 2**20)
            samples["disk"].append(disk_use(cluster.folder) / 2**20)
        batches += 1
        time.sleep(max(0, started + batches * BATCH / WRITES_A_SECOND - time.monotonic()))

    assert wire("FT.SEARCH", "main", "*", "LIMIT", 0, 0) == [wire("DBSIZE")]
    assert batches * BATCH > 10 * KEYS
    print(f"{batches * BATCH} writes")
    # The machine's other work only ever adds to a latency, so the fastest tenth is compared.
    for name, unit, summary, growth in [
        ("memory", "MiB", statistics.median, 1.15),
        ("disk", "MiB", statistics.median, 1.25),
        ("latency", "ms", lambda values: statistics.quantiles(values, n=10)[0], 2),
    ]:
        figures = [summary(samples[name]) for samples in minutes]
        print(f"{name} by minute, {unit}:", *(f"{figure:.1f}" for figure in figures))
        assert statistics.median(figures[7:]) <= growth * max(figures[2:5]), name
