import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import redis

from common.resp import NULL_ARRAY
from tests.support.waiting import wait_until

SCRIPTS = [
    "MULTI | HSET a f 1 | HSET b f 2 | HINCRBY a f 5 | HGETALL a | DEL a b c | PING | EXEC",
    "MULTI | EXEC | EXEC | DISCARD",
    "MULTI | SET a 1 | HSET a f 1 | INCR a | EXEC",
    "MULTI | SET a 1 | NOPE | SET b 1 | EXEC | EXISTS a b",
    "MULTI | SET a 1 | GET | EXEC | GET a",
    "MULTI | SET a 1 | SAVE | EXEC | GET a",
    "MULTI | SET a 1 | EXEC x | EXEC | GET a",
    "MULTI | MULTI | WATCH a | SET a 1 | UNWATCH | EXEC",
    "MULTI | SET a 1 | DISCARD | GET a",
    "WATCH a | SET a 1 | MULTI | SET b 1 | EXEC | GET b | MULTI | SET b 2 | EXEC",
    "SET a 1 | WATCH a b c | MULTI | INCR a | EXEC",
    "SET a 1 | WATCH a | SET a 1 | WATCH a | MULTI | INCR a | EXEC",
    "SET a 1 | WATCH a | EXPIRE a 100 | MULTI | INCR a | EXEC",
    "SET a 1 | WATCH a | FLUSHALL | MULTI | INCR a | EXEC",
    "HSET a f 1 | WATCH a | HEXPIRE a 100 FIELDS 1 f | MULTI | DEL a | EXEC",
    "WATCH a | SET a 1 | UNWATCH | MULTI | INCR a | EXEC",
    "WATCH a | SET a 1 | MULTI | DISCARD | MULTI | INCR a | EXEC",
    "MULTI | FT.CREATE i SCHEMA t TEXT | HSET a t pear | FT.SEARCH i pear | DEL a | EXEC",
]


def test_transactions_answer_as_the_references_do(both):
    for script in SCRIPTS:
        both("FLUSHALL")
        for line in script.split("|"):
            both(*line.split())


def test_a_watched_key_that_expires_aborts_the_transaction(wire, shoal, connect):
    other = connect(shoal)
    assert wire.pipeline([("SET", "a", 1), ("PEXPIRE", "a", 300), ("WATCH", "a")])[2] == "OK"
    existed_when_watched = wire("EXISTS", "a")
    wait_until(lambda: not other("EXISTS", "a"))
    reply = wire.pipeline([("MULTI",), ("SET", "b", 1), ("EXEC",)])[2]
    assert reply is NULL_ARRAY or not existed_when_watched


def test_a_client_that_leaves_before_exec_changes_nothing(shoal, connect, client):
    leaver = connect(shoal)
    leaver.pipeline([("CLIENT", "SETNAME", "leaver"), ("MULTI",), ("SET", "a", 1)])
    leaver.close()
    wait_until(lambda: all(each["name"] != "leaver" for each in client.client_list()))
    assert client.dbsize() == 0


def test_redis_pys_default_pipeline_takes_thousands_of_writes(client):
    pipeline = client.pipeline()
    for number in range(5000):
        pipeline.hset(f"key:{number}", "n", number)
    assert pipeline.execute() == [1] * 5000
    assert client.dbsize() == 5000


def test_watch_makes_concurrent_transfers_across_shards_add_up(client):
    accounts = [f"account:{number}" for number in range(4)]
    client.mset(dict.fromkeys(accounts, 100))

    def transfer(number):
        source, target = accounts[number % 4], accounts[(number + 1) % 4]

        def move(pipeline):
            balances = [int(pipeline.get(key)) for key in (source, target)]
            pipeline.multi()
            pipeline.set(source, balances[0] - 1).set(target, balances[1] + 1)

        client.transaction(move, source, target)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(transfer, range(80)))
    assert client.mget(accounts) == [b"100"] * 4


@pytest.mark.parametrize("several_trips", [False, True])
def test_queries_see_all_of_a_transaction_or_none(shoal, connect, client, several_trips):
    keys = [f"key:{number}" for number in range(12)]
    client.execute_command("FT.CREATE", "i", "SCHEMA", "round", "NUMERIC")
    finished = threading.Event()

    def write(round_):
        pipeline = client.pipeline()
        for key in keys:
            if several_trips:
                pipeline.delete(key, "another")
            pipeline.hset(key, "round", round_)
        pipeline.execute()

    def search(wire):
        seen = set()
        while not finished.is_set():
            total, *hits = wire("FT.SEARCH", "i", "*", "LIMIT", 0, 20)
            rounds = {fields[1] for fields in hits[1::2]}
            assert (total, len(rounds)) == (12, 1)
            reads = [("MULTI",), *(("HGET", key, "round") for key in keys), ("EXEC",)]
            assert len(set(wire.pipeline(reads)[-1])) == 1
            seen |= rounds
        return seen

    write(0)
    with ThreadPoolExecutor(2) as pool:
        readers = [pool.submit(search, connect(shoal)) for _ in range(2)]
        try:
            for round_ in range(1, 20 if several_trips else 100):
                write(round_)
        finally:
            finished.set()
        assert len(set().union(*(reader.result() for reader in readers))) > 1


def test_redis_py_reports_a_lost_race(client):
    with client.pipeline() as pipeline:
        pipeline.watch("a")
        client.set("a", 1)
        pipeline.multi()
        pipeline.set("a", 2)
        with pytest.raises(redis.WatchError):
            pipeline.execute()
    assert client.get("a") == b"1"
