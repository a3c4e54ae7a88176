"""A pipeline of HSETs takes a path of its own, which must leave what the plain one does."""

import random
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.wire import Wire, pack

CREATE = ("FT.CREATE", "idx", "PREFIX", 1, "doc:", "SCHEMA", "t", "TEXT", "n", "NUMERIC")


def some_writes(chance, first, trouble):
    writes = []
    for number in range(first, first + 120):
        key = chance.choice([f"doc:{number}", f"doc:{{{number % 3}}}{number}", f"other:{number}"])
        writes.append(("HSET", key, "t", f"word{number % 5}\r\n" * (number % 4), "n", number))
    if trouble:
        writes.insert(
            chance.randrange(60, 120), (*trouble[:1], chance.choice(writes)[1], *trouble[1:])
        )
    return writes


@pytest.mark.parametrize(
    "trouble",
    [
        (),
        ("HSET", "n", 1, "new", 2),
        ("HSET", "a", 1, "a", 2),
        ("HSET", "odd"),
        ("SET", "x"),
        ("DEL",),
    ],
)
def test_a_pipeline_leaves_what_its_commands_do_one_by_one(shoal, single, connect, trouble):
    chance, bulk, plain = random.Random(5), connect(shoal), connect(single)
    assert bulk(*CREATE) == plain(*CREATE) == "OK"
    for first in (0, 120, 200):  # The last finds some of its keys there.
        writes = some_writes(chance, first, trouble)
        assert bulk.pipeline(writes) == [plain(*write) for write in writes]
    reads = [("HGETALL", key) for key in plain("KEYS", "*")]
    reads += [("DBSIZE",), ("FT.SEARCH", "idx", "word1 | word3", "WITHSCORES", "LIMIT", 0, 500)]
    assert bulk.pipeline(reads) == plain.pipeline(reads)


def test_loads_that_race_for_the_same_keys_make_each_once(shoal, wire):
    writes = [("HSET", f"doc:{number}", "t", "same") for number in range(3000)]

    def load(_):
        with Wire(shoal.port) as own:
            return sum(own.pipeline(writes))

    with ThreadPoolExecutor(3) as pool:
        assert sum(pool.map(load, range(3))) == wire("DBSIZE") == len(writes)


def test_a_load_inside_a_transaction_is_queued(wire):
    assert wire("MULTI") == "OK"
    assert set(wire.pipeline(("HSET", number, "t", "x" * 50) for number in range(99))) == {"QUEUED"}
    assert wire("DISCARD") == "OK"
    assert wire("DBSIZE") == 0


def test_a_query_finds_each_large_write_that_was_acknowledged_before_it(shoal, wire, connect):
    reader = connect(shoal)
    assert wire(*CREATE) == "OK"
    for first in range(0, 4000, 500):
        wire.pipeline(("HSET", f"doc:{n}", "t", "tide " * 40) for n in range(first, first + 500))
        assert reader("FT.SEARCH", "idx", "tide", "LIMIT", 0, 0) == [first + 500]


@pytest.mark.parametrize("ending", [b"", b"*1\r\n!garbage\r\n"])
def test_a_burst_is_answered_whole_before_its_connection_ends(shoal, wire, connect, ending):
    writes = [pack("HSET", number, "v", "x" * 3000) for number in range(700)]
    wire.socket.sendall(b"".join(writes) + ending)
    wire.socket.shutdown(socket.SHUT_WR)
    assert [wire.read() for _ in writes] == [1] * 700
    assert "Protocol error" in wire.read() if ending else wire.is_closed()
    assert connect(shoal)("DBSIZE") == 700


def test_a_long_load_keeps_the_log_short_and_survives_a_kill(start_cluster, connect):
    cluster = start_cluster(1)
    wire, log = connect(cluster), cluster.shard_folder(0) / "store.sqlite-wal"
    for first in range(0, 3000, 100):
        writes = (
            ("HSET", number, "v", b"%5d" % number * 6000) for number in range(first, first + 100)
        )
        assert wire.pipeline(writes) == [1] * 100
        assert log.stat().st_size < 70 << 20
    cluster.restart(kill=True)
    values = connect(cluster).pipeline(("HGET", number, "v") for number in range(0, 3000, 7))
    assert values == [b"%5d" % number * 6000 for number in range(0, 3000, 7)]
