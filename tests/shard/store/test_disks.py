import contextlib
import os
import re
import resource
import shutil
import sqlite3
import sys

import pytest

from scripts.servers.cluster import READY, LocalCluster, Server
from scripts.servers.process import SHOAL, ServerProcess
from tests.support.cli import run_shoal
from tests.support.skipping import skip_outside_ci
from tests.support.waiting import wait_until
from tests.support.wire import Wire

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


@pytest.fixture
def traced(tmp_path):
    """A connection to a cluster whose one shard runs under strace, and the trace's file."""
    if not shutil.which("strace"):
        skip_outside_ci("strace is not installed")
    calls = "trace=pwrite64,fsync,fdatasync,write,writev"
    strace = ["strace", "-f", "--seccomp-bpf", "-y", "-s", "17000", "-e", calls, "-o", "trace"]
    with contextlib.ExitStack() as started:
        command = [*strace, *SHOAL, "shard", "--dir", "data", "--port", "0"]
        shard = ServerProcess(command, tmp_path / "shard.log")
        started.callback(shard.kill)
        address = f"127.0.0.1:{shard.wait_for(READY)[1]}"
        coordinator = Server(["coordinator", "--shards", address], tmp_path / "coordinator.log")
        started.callback(coordinator.kill)
        yield started.enter_context(Wire(coordinator.port)), tmp_path / "trace"


@linux_only
def test_a_write_is_synced_before_it_is_acknowledged(traced):
    """kill -9 cannot show this, as the system keeps what a dead process wrote."""
    wire, trace = traced
    for value in range(987_650, 987_655):
        assert wire("HINCRBY", f"key:{value % 10}", "n", value) == value
        written = rf"pwrite64\(\d+<[^>]*-wal>[^\n]*{value}"
        acknowledged = rf"writev?\(\d+<socket[^\n]*:{value}\\r\\n"
        sent = wait_until(lambda pattern=acknowledged: re.search(pattern, trace.read_text()))
        before = sent.string[: sent.start()]
        assert re.search(written, before)
        since_last_write = before[before.rindex("pwrite64(") :]
        synced = r"f(?:data)?sync\(\d+<[^>]*-wal>(?:\)|.*?sync resumed>\)) += 0"
        assert re.search(synced, since_last_write, re.DOTALL)


@linux_only
def test_a_full_disk_refuses_writes_serves_reads_and_recovers(start_cluster, connect):
    cluster = start_cluster(1)
    wire = connect(cluster)
    wire.pipeline([("FT.CREATE", "i", "SCHEMA", "t", "TEXT"), ("HSET", "old", "t", "pear")])
    shard = cluster.shard(0)
    room = shard.rlimit(resource.RLIMIT_FSIZE)
    shard.rlimit(resource.RLIMIT_FSIZE, (1, room[1]))

    write, read = wire.pipeline([("HSET", "new", "t", "pear"), ("HGET", "old", "t")])
    assert write.startswith("MISCONF") and write.endswith("The write was not applied")
    assert read == b"pear"
    assert wire("DEL", "old").startswith("MISCONF")
    assert wire("FT.CREATE", "j", "SCHEMA", "t", "TEXT").startswith("MISCONF")
    assert wire("FT.SEARCH", "i", "pear", "NOCONTENT") == [1, b"old"]
    assert b"state=read-only" in wire("INFO", "shards")

    shard.rlimit(resource.RLIMIT_FSIZE, room)
    assert wire("HSET", "later", "t", "pear") == 1
    assert b"state=up" in wire("INFO", "shards")
    cluster.restart(kill=True)
    wire = connect(cluster)
    assert wire("FT.SEARCH", "i", "pear", "NOCONTENT") == [2, b"old", b"later"]
    assert wire("FT._LIST") == ["i"]


def test_a_shard_past_its_memory_limit_refuses_to_grow(start_cluster, connect):
    cluster = start_cluster(1)
    assert connect(cluster)("MSET", "a", 1, "b", 2) == "OK"
    cluster.env["SHOAL_MAX_MEMORY"] = "1mb"
    cluster.restart()
    wire = connect(cluster)
    assert wire("SET", "c", 3).startswith("OOM command not allowed")
    assert wire.pipeline([("GET", "a"), ("DEL", "b"), ("DBSIZE",)]) == [b"1", 1, 1]
    assert b"state=read-only" in wire("INFO", "shards")


@pytest.fixture(scope="module")
def stopped_folder(tmp_path_factory):
    cluster = LocalCluster(tmp_path_factory.mktemp("stopped") / "data", 1)
    try:
        with Wire(cluster.port) as wire:
            wire.pipeline(("SET", f"key:{n}", f"value number {n:04}" * 20) for n in range(300))
    finally:
        cluster.stop()
    return cluster.folder


@pytest.fixture
def store(stopped_folder, tmp_path):
    return shutil.copytree(stopped_folder, tmp_path / "data") / "shard-0" / "store.sqlite"


def make_newer(store):
    with contextlib.closing(sqlite3.connect(store)) as connection:
        connection.execute("PRAGMA user_version = 99")


def overwrite(store, at, data):
    with store.open("r+b") as file:
        file.seek(at)
        file.write(data)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (make_newer, "has format 99"),
        (lambda store: overwrite(store, 0, b"not a database, this"), "is damaged"),
        (lambda store: overwrite(store, 8192 * 9, b"\xff" * 8192), "is damaged"),
        (lambda store: os.truncate(store, 8192 * 10), "is damaged"),
        (lambda store: os.truncate(store, 0), "is damaged"),
    ],
    ids=["newer", "header", "page", "cut short", "empty"],
)
def test_a_store_that_cannot_be_trusted_stops_the_start_and_is_left_alone(store, damage, cause):
    damage(store)
    before = store.read_bytes()
    ended = run_shoal("up", "--port", 0, "--dir", store.parents[1])
    assert ended.returncode == 1
    (line,) = ended.stderr.splitlines()
    assert cause in line and str(store) in line
    assert store.read_bytes() == before


def test_a_flipped_bit_in_a_value_stops_the_shard_and_is_never_served(
    store, start_cluster, connect
):
    overwrite(store, store.read_bytes().index(b"value number 0150"), b"w")
    before = store.read_bytes()
    cluster = start_cluster(1, folder=store.parents[1])
    reply = connect(cluster)("GET", "key:150")
    assert isinstance(reply, str) and "shard" in reply.lower()
    wait_until(lambda: "fails its checksum" in cluster.output())
    assert store.read_bytes() == before


def test_a_shard_whose_folder_is_gone_is_not_taken_for_an_empty_one(start_cluster, connect):
    cluster = start_cluster(2)
    assert connect(cluster)("MSET", *"a1b2c3") == "OK"
    cluster.stop()
    for number in (0, 1):
        folder = cluster.shard_folder(number)
        aside = folder.rename(cluster.folder / "aside")
        ended = run_shoal("up", "--port", 0, "--dir", cluster.folder)
        assert ended.returncode == 1
        assert f"is not shard {number}: its folder is new" in ended.stderr
        shutil.rmtree(folder)
        aside.rename(folder)
    cluster.start()
    assert connect(cluster)("MGET", *"abc") == [b"1", b"2", b"3"]
