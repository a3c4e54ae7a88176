"""How a store and its journal come to agree, and when they must not be made to."""

import shutil

import pytest

from shard.journal.options import Address, Location, parse_location
from tests.support.cli import run_shoal
from tests.support.deployment import roles, writer_first
from tests.support.waiting import wait_until
from tests.support.wire import ErrorReply

CREATE = ("FT.CREATE", "books", "PREFIX", 1, "book:", "SCHEMA", "title", "TEXT")
DOCUMENTS = "{shoal:0}:documents"


def write_books(wire, numbers, title="tide"):
    replies = wire.pipeline(("HSET", f"book:{n}", "title", f"{title} {n}") for n in numbers)
    assert not [reply for reply in replies if isinstance(reply, ErrorReply)]


def hits(wire, query="tide"):
    reply = wire("FT.SEARCH", "books", query, "LIMIT", 0, 0)
    return reply if isinstance(reply, ErrorReply) else reply[0]


def refusal(folder, *flags):
    ended = run_shoal("shard", "--port", 0, "--dir", folder, *flags)
    assert ended.returncode == 1
    assert "Traceback" not in ended.stderr
    return ended.stderr


def test_an_embedded_shard_moves_onto_a_journal_and_an_empty_worker_copies_it(deployment, connect):
    embedded = deployment.worker()
    wire = connect(deployment.coordinator([embedded]))
    assert wire(*CREATE) == "OK"
    write_books(wire, range(300))
    assert wire("JSON.SET", "json", "$", '{"a":1}') == "OK"
    assert wire("FT.SUGADD", "suggestions", "tide table", 2) == 1
    assert wire("EXPIRE", "book:1", 5000) == 1
    questions = [
        ("FT.SEARCH", "books", "tide", "WITHSCORES", "LIMIT", 0, 300),
        *(("JSON.GET", "json"), ("FT.SUGGET", "suggestions", "ti"), ("EXPIRETIME", "book:1")),
        ("DBSIZE",),
    ]
    answers = wire.pipeline(questions)
    embedded.stop()
    unjournalled = shutil.copytree(embedded.folder, deployment.new_folder())

    journal = deployment.redis().url
    first = deployment.worker(0, journal, folder=embedded.folder)
    second = deployment.worker(0, journal)
    first.stop()
    assert connect(deployment.coordinator([second])).pipeline(questions) == answers

    assert "pass --journal" in refusal(first.folder)
    assert "has never followed" in refusal(unjournalled, "--number", 0, "--journal", journal)
    deployment.worker(1, journal).stop()
    assert "different shards" in refusal(first.folder, "--number", 1, "--journal", journal)


def test_workers_resync_when_the_journal_rolls_back_and_refill_one_that_is_lost(
    deployment, connect
):
    redis = deployment.redis()
    pair = [deployment.worker(0, redis.url) for _ in range(2)]
    coordinator = deployment.coordinator(pair)
    wire = connect(coordinator)
    assert wire(*CREATE) == "OK"
    write_books(wire, range(20))
    redis("SAVE")
    write_books(wire, range(20, 50))
    assert [hits(wire), hits(wire)] == [50, 50]  # The workers take turns.

    redis.process.kill()
    assert "journal" in wait_until(lambda: isinstance(got := hits(wire), ErrorReply) and got)
    redis.start()
    wait_until(lambda: all("is rebuilt from it" in worker.output() for worker in pair))
    writer_first(coordinator, pair)
    assert [hits(wire), hits(wire), wire("DBSIZE")] == [20, 20, 20]

    redis("FLUSHALL")
    wait_until(lambda: redis("HLEN", DOCUMENTS) == 20)
    wait_until(lambda: wire("HSET", "book:new", "title", "tide") == 1)
    writer_first(coordinator, pair)
    assert [hits(wire), hits(wire)] == [21, 21]


def test_the_stream_is_trimmed_and_a_worker_that_missed_too_much_copies_the_rest(
    deployment, connect
):
    redis = deployment.redis()
    pair = [deployment.worker(0, redis.url, "--journal-retention", "4kb") for _ in range(2)]
    coordinator = deployment.coordinator(pair)
    wire = connect(coordinator)
    assert wire(*CREATE) == "OK"
    write_books(wire, range(10), "ebb")
    writer, follower = writer_first(coordinator, pair)
    follower.stop()
    assert wire("DEL", "book:0") == 1
    for start in range(10, 1010, 50):
        write_books(wire, range(start, start + 50))
    assert redis("XLEN", "{shoal:0}:changes") < 10

    follower.start()
    assert wire("PEXPIRE", "book:1", 1) == 1
    wait_until(lambda: redis("HLEN", DOCUMENTS) == 1008)
    writer.stop()
    wait_until(lambda: roles(coordinator)[follower.address] == "writer")
    assert [hits(wire), hits(wire, "ebb")] == [1000, 8]
    assert wire("FLUSHALL") == "OK"
    assert redis("HLEN", DOCUMENTS) == 0


def test_a_write_that_too_few_replicas_have_is_not_acknowledged(deployment, connect):
    primary = deployment.redis("--repl-diskless-sync-delay", 0, "--requirepass", "hush hush")
    replica = deployment.redis(
        "--replicaof", "127.0.0.1", primary.port, "--masterauth", "hush hush"
    )
    wait_until(lambda: b"master_link_status:up" in replica("INFO", "replication"))
    variables = {"SHOAL_JOURNAL_PASSWORD": "hush hush"}
    worker = deployment.worker(0, primary.url, "--journal-replicas", 1, env=variables)
    wire = connect(deployment.coordinator([worker]))
    assert wire("SET", "a", 1) == "OK"
    assert replica("HEXISTS", DOCUMENTS, "a") == 1
    replica.process.kill()
    error = wire("SET", "b", 1)
    assert error.startswith("NOREPLICAS")
    assert "may or may not" in error
    assert wire("GET", "a") == b"1"
    assert "hush" not in worker.output()


def test_a_journal_url_names_a_server_sentinels_or_a_cluster():
    assert parse_location("rediss://ada@[::1]/3") == Location(
        (Address("::1", 6379),), True, "ada", 3
    )
    sentinels = Address("a", 26379), Address("b", 7)
    assert parse_location("redis+sentinel://a,b:7/main") == Location(sentinels, service="main")
    assert parse_location("redis+cluster://a:1").is_cluster


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("http://a", "redis://"),
        ("redis://:hush@a", "SHOAL_JOURNAL_PASSWORD"),
        ("redis://a,b", "redis://HOST:PORT"),
        ("redis://a:99999", "HOST:PORT"),
        ("redis://a/0?password=hush", "redis://"),
        ("redis+sentinel://a", "service"),
        ("redis+cluster://a/1", "database"),
    ],
)
def test_a_bad_journal_url_is_refused_without_being_repeated(url, cause):
    with pytest.raises(ValueError, match=cause) as raised:
        parse_location(url)
    assert "hush" not in str(raised.value)
