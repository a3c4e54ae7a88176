"""Shards are added and drained under clients that compare every reply with a single shard's."""

import contextlib
import os
import random
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from common.catalog import Catalog
from common.slots import SLOT_COUNT, even_slot_map
from coordinator.rebalance.plan import next_move, slots_left
from shoal.client import as_map
from tests.faults.workers import wait_for_progress, working
from tests.support.cli import run_shoal
from tests.support.deployment import listed, status
from tests.support.waiting import wait_until
from tests.support.wire import Wire

WORDS = ["tide", "reef", "kelp", "wave", "gull", "sand", "salt", "mast"]
CREATE = "FT.CREATE sea PREFIX 1 sea: SCHEMA t TEXT g TAG n NUMERIC"
KEYS = 3000


def some_writes(chance, count):
    """With runs on one key, whose order shows in the replies."""
    for _ in range(count):
        key = f"sea:{chance.randrange(KEYS)}"
        if chance.random() < 0.15:
            yield "DEL", key
        else:
            text = " ".join(chance.choices(WORDS, k=chance.randint(1, 5)))
            yield "HSET", key, "t", text, "g", chance.choice(WORDS)
            yield "HINCRBY", key, "n", chance.randrange(9)
        yield "INCR", f"count:{chance.randrange(50)}"


def some_questions(chance):
    one, other = chance.sample(WORDS, 2)
    grouped = ("GROUPBY", 1, "@g", "REDUCE", "SUM", 1, "@n", "SORTBY", 1, "@g")
    return [
        ("FT.SEARCH", "sea", f"{one} | {other}", "WITHSCORES"),
        ("FT.SEARCH", "sea", one, "SORTBY", "n", "DESC", "LIMIT", 250, 20),
        ("FT.AGGREGATE", "sea", f"-{other}", *grouped),
        ("DBSIZE",),
        ("FT.SUGGET", "words", one[0]),
    ]


@contextlib.contextmanager
def compared(single, ports):
    """Throughout the block, the coordinators in turn must answer just as `single` does."""
    chance, stopping = random.Random(8), threading.Event()
    with contextlib.ExitStack() as opened, ThreadPoolExecutor(1) as pool:
        expected, *wires = (opened.enter_context(Wire(port)) for port in (single.port, *ports))

        def same(commands):
            assert chance.choice(wires).pipeline(commands) == expected.pipeline(commands)

        def keep_comparing():
            rounds = 0
            while not stopping.is_set():
                same(list(some_writes(chance, chance.choice([1, 20, 200]))))
                same(some_questions(chance))
                rounds += 1
            return rounds

        same([CREATE.split(), *(("FT.SUGADD", "words", word, len(word)) for word in WORDS)])
        same(list(some_writes(chance, KEYS)))
        comparing = pool.submit(keep_comparing)
        try:
            yield
        finally:
            stopping.set()
        assert comparing.result() > 3
        same([("FT.SEARCH", "sea", "*", "LIMIT", 0, KEYS)])
        assert sorted(wires[0]("KEYS", "*")) == sorted(expected("KEYS", "*"))


def rebalance(server, count, *flags):
    ended = run_shoal("rebalance", "--url", server.url, "--shards", count, *flags)
    assert ended.returncode == 0, ended.stderr
    assert_spread(server, count)


def assert_spread(server, count):
    slots = {each["shard"]: each["slots"] for each in status(server)}
    assert len(slots) == count
    assert max(slots.values()) - min(slots.values()) <= 1


def progress(server):
    with Wire(server.port) as wire:
        reply = wire("SHOAL.REBALANCE", "STATUS")
    if not isinstance(reply, list):
        raise ConnectionError(reply)
    return as_map(reply)


def test_replies_equal_a_single_shards_from_two_to_four_to_three(single, start_cluster, connect):
    cluster = start_cluster(2)
    other = cluster.add_coordinator()
    try:
        with compared(single, [cluster.port, other.port]):
            rebalance(cluster, 4)
            rebalance(cluster, 3)
    finally:
        other.kill()
    assert sum(each["keys"] for each in status(cluster)) == connect(cluster)("DBSIZE")
    wait_until(lambda: not cluster.shard_folder(3).exists())
    assert cluster.shard(3) is None
    assert "Traceback" not in cluster.output()


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.long)])
def test_shards_with_a_journal_are_added_by_address_and_drained(single, deployment, workers):
    journal = deployment.redis().url
    shards = [[deployment.worker(n, journal) for _ in range(workers)] for n in range(4)]
    coordinator = deployment.coordinator(*shards[:2])
    with compared(single, [coordinator.port]):
        rebalance(coordinator, 4, "--add", listed(*shards[2:]))
        rebalance(coordinator, 3)
    for worker in shards[3]:
        worker.stop()
    coordinator.restart()
    assert_spread(coordinator, 3)


def test_a_rebalance_goes_on_after_kills_of_every_process(start_cluster):
    cluster = start_cluster(1)
    with working(cluster.port) as clients:
        cluster.stop()
        cluster.arguments[cluster.arguments.index("--shards") + 1] = "3"
        cluster.start()
        left = SLOT_COUNT
        for victim in (lambda: cluster.shard(0), cluster.coordinator, lambda: cluster.shard(1)):
            left = wait_until(
                lambda most=left: 0 < (n := progress(cluster)[b"slots_left"]) < most and n
            )
            wait_until(victim).kill()
        cluster.restart(kill=True)
        wait_until(lambda: progress(cluster) == {**progress(cluster), b"goal": 0, b"shards": 3})
        wait_for_progress(clients)
    assert_spread(cluster, 3)
    with Wire(cluster.port) as wire:
        assert sum(each["keys"] for each in status(cluster)) == len(wire("KEYS", "*"))


def test_a_scan_misses_no_key_that_moves_and_unfit_shards_are_refused(deployment, connect):
    first, second, foreign = (deployment.worker() for _ in range(3))
    deployment.coordinator([foreign]).stop()
    coordinator = deployment.coordinator([first], [second])
    wire = connect(coordinator)
    keys = {f"key:{number}".encode() for number in range(500)}
    assert set(wire.pipeline(("SET", key, 1) for key in keys)) == {"OK"}
    for arguments, cause in [
        ((3,), "addresses of 1 new"),
        ((0,), "from 1 to 256"),
        ((3, "nowhere"), "HOST:PORT"),
        ((3, second.address), "is shard 1 already"),
        ((3, foreign.address), "another cluster"),
    ]:
        assert cause in wire("SHOAL.REBALANCE", "START", *arguments)

    flags = ("--port", 0, "--shards", listed([first], [second]), "--rebalance-to", 3)
    assert "needs that many addresses" in run_shoal("coordinator", *flags).stderr

    cursor, found = wire("SCAN", 0, "COUNT", 300)
    rebalance(coordinator, 1)
    while cursor != b"0":
        cursor, more = wire("SCAN", cursor, "COUNT", 300)
        found += more
    assert set(found) == keys
    rebalance(coordinator, 2)
    assert wire("DBSIZE") == len(keys)


@pytest.mark.parametrize(("have", "goal"), [(1, 2), (2, 7), (7, 3), (5, 1)])
def test_no_slot_moves_twice_or_needlessly(have, goal):
    slots, members = bytearray(even_slot_map(have)), (b"",) * max(have, goal)

    def catalog():
        return Catalog(members=members, slots=bytes(slots), goal=goal)

    promised, moved = slots_left(catalog()), []
    while move := next_move(catalog(), 700):
        moved += move.slots
        for slot in move.slots:
            slots[slot] = move.target
    assert len(set(moved)) == len(moved) == promised
    assert promised <= SLOT_COUNT * abs(have - goal) / max(have, goal) + max(have, goal)
    assert set(slots) == set(range(goal))


def test_a_coordinator_that_slept_through_a_drain_does_not_miss_the_shard(deployment, connect):
    first, second = deployment.worker(), deployment.worker()
    awake, asleep = (deployment.coordinator([first], [second]) for _ in range(2))
    wire = connect(asleep)
    assert wire("MSET", *"a1b2c3d4") == "OK"
    os.kill(asleep.pid, signal.SIGSTOP)
    rebalance(awake, 1)
    second.stop()
    wire.send("DBSIZE")
    os.kill(asleep.pid, signal.SIGCONT)
    assert wire.read() == 4
