"""Shards and a coordinator run apart here, so that nothing restarts a shard but the test."""

import contextlib
import signal

import psutil
import pytest

from common.slots import even_slot_map, slot_of
from scripts.servers.cluster import Server
from tests.support.cli import run_shoal
from tests.support.waiting import wait_until
from tests.support.wire import ErrorReply, Wire

KEYS = [f"doc:{number}" for number in range(20)]
SHARD_OF = {key: even_slot_map(2)[slot_of(key.encode())] for key in KEYS}
KEPT, LOST = ([key for key in KEYS if SHARD_OF[key] == number] for number in (0, 1))
QUERIES = [
    ("FT.SEARCH", "i", "pear"),
    ("FT.AGGREGATE", "i", "pear", "GROUPBY", 0, "REDUCE", "COUNT", 0, "AS", "count"),
]


@pytest.fixture(scope="module")
def servers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("apart")
    with contextlib.ExitStack() as started:

        def start(name, *arguments):
            server = Server(arguments, folder / f"{name}.log")
            started.callback(server.kill)
            return server

        shards = [start(name, "shard", "--dir", str(folder / name)) for name in ("zero", "one")]
        addresses = ",".join(f"127.0.0.1:{shard.port}" for shard in shards)
        yield start("coordinator", "coordinator", "--shards", addresses), *shards


@pytest.fixture
def wire(servers):
    with Wire(servers[0].port, 3) as wire:
        wait_until(lambda: wire("FLUSHALL") == "OK")
        wire("FT.CONFIG", "SET", "ON_TIMEOUT", "fail")
        wire("FT.CREATE", "i", "SCHEMA", "t", "TEXT")
        assert wire.pipeline(("HSET", key, "t", "pear") for key in KEYS) == [1] * len(KEYS)
        yield wire


def freeze(server):
    process = psutil.Process(server.pid)
    process.send_signal(signal.SIGSTOP)
    wait_until(lambda: process.status() == psutil.STATUS_STOPPED)
    return process


@contextlib.contextmanager
def frozen(server):
    process = freeze(server)
    try:
        yield
    finally:
        process.send_signal(signal.SIGCONT)


@contextlib.contextmanager
def dead(server):
    server.kill()
    try:
        yield
    finally:
        server.start()


def statistic(wire, name):
    return int(dict(line.split(":") for line in wire("INFO", "stats").split()[2:])[name])


def total(wire, index="i"):
    reply = wire("FT.SEARCH", index, "pear")
    return None if isinstance(reply, ErrorReply) else reply["total_results"]


@pytest.mark.parametrize("lose", [dead, frozen])
def test_a_query_fails_by_name_or_warns_and_the_cluster_heals(servers, wire, lose):
    name = f"shard 1 at 127.0.0.1:{servers[2].port}"
    partial_before = statistic(wire, "partial_results")
    with lose(servers[2]):
        assert wire("HSET", KEPT[0], "other", 1) == 1
        for query in QUERIES:
            assert name in wire(*query, "TIMEOUT", 200).lower()
        search, groups = (wire(*query, "TIMEOUT", 1000, "SOMESHARDS") for query in QUERIES)
        assert search["total_results"] == len(KEPT)
        assert groups["results"][0]["extra_attributes"] == {b"count": b"%d" % len(KEPT)}
        assert search["warning"] and groups["warning"]
        assert statistic(wire, "partial_results") == partial_before + 2
    wait_until(lambda: total(wire) == len(KEYS))


def test_on_timeout_return_opts_every_query_in(servers, wire):
    assert wire("FT.CONFIG", "SET", "ON_TIMEOUT", "return") == "OK"
    with frozen(servers[2]):
        reply = wire("FT.SEARCH", "i", "pear", "TIMEOUT", 1000)
    assert (reply["total_results"], bool(reply["warning"])) == (len(KEPT), True)


def test_a_write_says_whether_it_may_have_happened(servers, wire):
    freeze(servers[2])
    wire.send("HINCRBY", LOST[0], "n", 1)
    with Wire(servers[0].port) as other:  # The stream is in order, so then the write has gone out.
        other("FT.SEARCH", "i", "pear", "TIMEOUT", 200)
    with dead(servers[2]):
        assert wire.read().endswith("The command may or may not have taken effect")
        refused, made = wire.pipeline([("HINCRBY", key, "n", 1) for key in (LOST[1], KEPT[0])])
        assert (refused.endswith("The command was not run"), made) == (True, 1)
        for whole in [("DBSIZE",), ("KEYS", "*"), ("MGET", *KEYS), ("WATCH", LOST[0])]:
            assert "Shard 1" in wire(*whole)
    wait_until(lambda: total(wire))
    assert wire("HGET", LOST[0], "n") is None, "it was sent again after the shard came back"
    assert wire("HGET", LOST[1], "n") is None


def test_a_shard_that_missed_schema_changes_catches_up(servers, wire):
    with dead(servers[2]):
        assert wire("FT.CREATE", "later", "SCHEMA", "t", "TEXT") == "OK"
        assert wire("FT.DROPINDEX", "i") == "OK"
    wait_until(lambda: total(wire, "later") == len(KEYS))
    assert "no such index" in wire("FT.SEARCH", "i", "pear").lower()


def test_schemas_cannot_change_without_the_first_shard(servers, wire):
    with dead(servers[1]):
        assert "Shard 0" in wire("FT.CREATE", "later", "SCHEMA", "t", "TEXT")
        assert wire("HGET", LOST[0], "t") == b"pear"
    wait_until(lambda: total(wire))


def test_a_client_that_hangs_up_has_its_query_cancelled(servers, wire):
    before = statistic(wire, "cancelled_commands")
    with frozen(servers[2]):
        with Wire(servers[0].port) as leaver:
            leaver.send("FT.SEARCH", "i", "pear", "TIMEOUT", 0)
        wait_until(lambda: statistic(wire, "cancelled_commands") == before + 1)


@pytest.mark.parametrize(
    ("order", "cause"),
    [((2, 1), "holds the data of shard 1"), ((1,), "has 2 shards"), ((1, 1), "the same shard")],
)
def test_a_coordinator_given_the_wrong_shards_refuses_to_start(servers, wire, order, cause):
    addresses = ",".join(f"127.0.0.1:{servers[number].port}" for number in order)
    ended = run_shoal("coordinator", "--port", 0, "--shards", addresses)
    assert (ended.returncode, cause in ended.stderr) == (1, True), ended.stderr
