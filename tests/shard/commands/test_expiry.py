import pytest

from tests.support.scripts import compare_each
from tests.support.waiting import wait_until


def test_key_deadlines(both):
    compare_each(
        both,
        """
        HSET k f v
        TTL k
        EXPIREAT k 4000000000 XX
        EXPIREAT k 4000000000 GT
        EXPIREAT k 4000000000 LT
        EXPIREAT k 4000000001 NX
        PEXPIREAT k 4000000001500 GT XX
        EXPIRETIME k
        HSET k g w
        PEXPIRETIME k
        PERSIST k
        PERSIST k
        EXPIRE k x
        EXPIRE k 10 soon
        EXPIRE k 10 NX XX
        EXPIRE k 10 GT LT
        EXPIRE k 9223372036854775807
        EXPIRE k -9223372036854775807
        PEXPIRE k 9223372036854775807
        EXPIRE k -1
        EXISTS k
        PTTL k
        EXPIRE k 10
        JSON.SET j $ {}
        EXPIREAT j 4000000000
        JSON.SET j $ []
        JSON.ARRAPPEND j $ 1
        EXPIRETIME j
        """,
    )


def test_field_deadlines(both):
    compare_each(
        both,
        """
        HSET h a 1 b 2 c 3 d 4
        HEXPIREAT h 4000000000 FIELDS 3 a b nothing
        HPEXPIREAT h 4000000000001 GT FIELDS 2 a c
        HPEXPIREAT h 4000000000001 LT FIELDS 2 b c
        HEXPIREAT h 4000000005 NX FIELDS 1 a
        HEXPIREAT h 4000000005 XX FIELDS 1 d
        HEXPIRETIME h FIELDS 5 a b c d nothing
        HINCRBY h a 1
        HSET h b again
        HDEL h c
        HSET h c again
        HPEXPIRETIME h FIELDS 3 a b c
        HPERSIST h FIELDS 4 a a b nothing
        HTTL h FIELDS 1 a
        HEXPIRE h 0 FIELDS 2 a a
        HLEN h
        HEXPIRE h 100 FIELDS 2 a
        HEXPIRE h 100 FIELDS 0 a
        HEXPIRE h 100 NX XX FIELDS 1 a
        HEXPIRE h x FIELDS 1 a
        HEXPIRE h -1 FIELDS 1 a
        HPEXPIREAT h 70368744177664 FIELDS 1 a
        HTTL h FIELDS x a
        HPTTL h NAMES 1 a
        HPERSIST h FIELDS 1 a b
        HEXPIREAT h 1 FIELDS 3 b c d
        EXISTS h
        HEXPIRE h 100 FIELDS 2 a b
        HTTL h FIELDS 1 a
        """,
    )


def test_time_to_live_counts_down_from_now(wire):
    wire("HSET", "h", "f", "v")
    wire("EXPIRE", "h", 1000)
    wire("HPEXPIRE", "h", 500_000, "FIELDS", 1, "f")
    assert 900 < wire("TTL", "h") <= 1000
    assert 900_000 < wire("PTTL", "h") <= 1_000_000
    assert 400 < wire("HTTL", "h", "FIELDS", 1, "f")[0] <= 500
    assert 400_000 < wire("HPTTL", "h", "FIELDS", 1, "f")[0] <= 500_000


def load(wire, storage):
    """Thirty documents, numbered from 0, that all say `lamp`."""
    path = "$." if storage == "JSON" else ""
    fields = [f"{path}t", "AS", "t", "TEXT", f"{path}n", "AS", "n", "NUMERIC", "SORTABLE"]
    assert wire("FT.CREATE", "i", "ON", storage, "SCHEMA", *fields) == "OK"
    wire.pipeline(
        ("JSON.SET", f"d{n}", "$", f'{{"t": "lamp", "n": {n}}}')
        if storage == "JSON"
        else ("HSET", f"d{n}", "t", "lamp", "n", n)
        for n in range(30)
    )


def assert_only_the_first_ten_remain(wire):
    keys = [b"d%d" % n for n in range(10)]
    total, *hits = wire("FT.SEARCH", "i", "lamp", "SORTBY", "n", "LIMIT", 0, 100)
    assert (total, hits[::2]) == (10, keys)
    assert all(hits[1::2])
    reducers = ["REDUCE", "COUNT", 0, "AS", "count", "REDUCE", "SUM", 1, "@n", "AS", "sum"]
    assert wire("FT.AGGREGATE", "i", "*", "GROUPBY", 0, *reducers)[1][1::2] == [b"10", b"45"]
    assert sorted(wire("KEYS", "*")) == keys
    assert wire("DBSIZE") == 10


@pytest.mark.parametrize("storage", ["HASH", "JSON"])
def test_expired_documents_are_in_no_hit_total_or_aggregate(wire, storage):
    load(wire, storage)
    wire.pipeline(("PEXPIRE", f"d{n}", 20) for n in range(10, 30))
    wait_until(lambda: wire("EXISTS", *(f"d{n}" for n in range(10, 30))) == 0)
    assert_only_the_first_ten_remain(wire)


def test_an_expired_field_leaves_the_index_and_the_last_one_takes_its_key(wire):
    load(wire, "HASH")
    wire("HPEXPIRE", "d1", 20, "FIELDS", 1, "t")
    wire("HPEXPIRE", "d2", 20, "FIELDS", 2, "t", "n")
    wait_until(lambda: wire("HLEN", "d1") == 1 and not wire("EXISTS", "d2"))
    assert wire("FT.SEARCH", "i", "lamp", "LIMIT", 0, 0) == [28]
    assert wire("FT.SEARCH", "i", "@n:[1 2]") == [1, b"d1", [b"n", b"1"]]


def test_documents_that_expire_while_the_cluster_is_down_stay_gone(start_cluster, connect):
    cluster = start_cluster(2)
    wire = connect(cluster)
    load(wire, "HASH")
    wire("EXPIRE", "d0", 1000)
    assert wire("SAVE") == "OK"
    wire.pipeline(("PEXPIRE", f"d{n}", 200) for n in range(10, 30))
    cluster.restart(kill=True)
    wire = connect(cluster)
    wait_until(lambda: wire("EXISTS", *(f"d{n}" for n in range(10, 30))) == 0)
    assert_only_the_first_ten_remain(wire)
    assert wire("TTL", "d0") > 0
