import os
import signal
import socket

import pytest

from scripts.servers.cluster import LocalCluster
from tests.support.waiting import wait_until
from tests.support.wire import ErrorReply, Wire, pack

MIB = 1 << 20
FLAGS = """--max-clients 5 --max-arguments 10 --max-argument-size 1mb --max-request-size 2mb
--max-inline-size 100 --max-transaction-size 10kb --max-output-buffer 2mb"""


@pytest.fixture(scope="module")
def strict_cluster(tmp_path_factory):
    cluster = LocalCluster(tmp_path_factory.mktemp("strict") / "data", 1, FLAGS.split())
    yield cluster
    cluster.kill()


@pytest.fixture
def strict(strict_cluster):
    """The cluster, once it has noticed that the last test's clients have left."""

    def is_alone():
        with Wire(strict_cluster.port) as wire:
            info = wire("INFO", "clients")
        return isinstance(info, bytes) and b"connected_clients:1\r" in info

    wait_until(is_alone)
    return strict_cluster


@pytest.mark.parametrize(
    ("start", "limit"),
    [
        (b"*11\r\n", "max-arguments is 10"),
        (b"*2\r\n$4\r\nECHO\r\n$1048577\r\n", "max-argument-size is 1048576"),
        (b"*9\r\n" + 2 * pack(b"x" * MIB)[4:] + b"$1\r\n", "max-request-size is 2097152"),
        (b"ECHO " + b"x" * 96, "max-inline-size is 100"),
    ],
    ids=["count", "argument", "request", "inline"],
)
def test_a_request_past_a_limit_is_refused_before_it_has_arrived(strict, connect, start, limit):
    wire = connect(strict)
    wire.socket.sendall(start)
    error = wire.read()
    assert error.startswith("ERR Protocol error: ")
    assert limit in error
    assert wire.is_closed()


def test_a_request_at_the_limits_is_served(strict, connect):
    wire = connect(strict)
    assert wire("ECHO", b"x" * MIB) == b"x" * MIB
    assert wire("EXISTS", *"123456789") == 0
    wire.socket.sendall(b"ECHO " + b"x" * 95 + b"\n")
    assert wire.read() == b"x" * 95
    assert wire("CONFIG", "GET", "max-arguments") == [b"max-arguments", b"10"]


def test_the_default_inline_limit_is_that_of_redis(wire):
    wire.socket.sendall(b"x" * (64 * 1024 + 1))
    assert wire.read().startswith("ERR Protocol error: too big inline request")


def test_a_transaction_that_grows_too_large_is_refused_whole(strict, connect):
    wire = connect(strict)
    assert wire.pipeline([("MULTI",), ("SET", "first", 1)]) == ["OK", "QUEUED"]
    assert "max-transaction-size is 10240" in wire("SET", "large", "x" * 11_000)
    assert wire("EXEC").startswith("EXECABORT")
    assert wire("EXISTS", "first", "large") == 0


def test_clients_past_the_limit_are_turned_away_until_one_leaves(strict, connect):
    def admitted():
        return (wire := connect(strict))("PING") == "PONG" and wire

    first, *_ = [wait_until(admitted) for _ in range(5)]
    assert connect(strict).read() == "ERR max number of clients reached"
    first.close()
    wait_until(admitted)


def test_a_client_that_never_reads_is_cut_off_and_others_are_served(strict, connect):
    slow, other = connect(strict), connect(strict)
    other("SET", "large", b"x" * MIB)

    def is_cut_off():
        try:
            slow.send("GET", "large")
        except ConnectionError:
            return True
        assert other("STRLEN", "large") == MIB
        return False

    wait_until(is_cut_off)
    assert b"client_output_buffer_limit_disconnections:1\r" in other("INFO", "stats")
    assert "max-output-buffer" in strict.output()


def test_a_stalled_shard_pushes_back_on_the_writer_and_loses_nothing(strict, connect):
    writer, other = connect(strict), connect(strict)
    request = pack("SET", "pushed", b"x" * 100_000)
    shard = strict.shard(0)
    os.kill(shard.pid, signal.SIGSTOP)
    writer.socket.settimeout(1)
    sent = 0
    try:
        with pytest.raises(socket.timeout):
            while sent < 200 * MIB:
                sent += writer.socket.send(request[sent % len(request) :])
        assert other("PING") == "PONG"
    finally:
        os.kill(shard.pid, signal.SIGCONT)
    writer.socket.settimeout(100)
    writer.socket.sendall(request[sent % len(request) :])
    assert {writer.read() for _ in range(sent // len(request) + 1)} == {"OK"}


@pytest.mark.parametrize(
    ("setting", "command"),
    [
        ("MAXSEARCHRESULTS", "FT.SEARCH small * LIMIT 0 {}"),
        ("MAXAGGREGATERESULTS", "FT.AGGREGATE small * LIMIT 0 {}"),
        (
            "MAX_VECTOR_DIMENSION",
            "FT.CREATE wide SCHEMA v VECTOR FLAT 6 TYPE FLOAT32 DISTANCE_METRIC L2 DIM {}",
        ),
    ],
)
def test_a_limit_of_the_cluster_allows_its_value_and_refuses_more(shoal, connect, setting, command):
    wire = connect(shoal)
    assert wire("FT.CREATE", "small", "SCHEMA", "n", "NUMERIC") == "OK"
    assert wire("FT.CONFIG", "SET", setting, 8) == "OK"
    refusal = wire(*command.format(9).split())
    assert isinstance(refusal, ErrorReply)
    assert "8" in refusal
    assert not isinstance(wire(*command.format(8).split()), ErrorReply)
