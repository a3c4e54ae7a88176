import threading
from itertools import pairwise

import pytest

from tests.support.scripts import commands, compare_each
from tests.support.waiting import wait_until

# With three shards, these names fall on every one of them.
NAMES = [f"key{number}" for number in range(12)]


def test_commands_on_several_keys(both):
    compare_each(
        both,
        """
        MSET a 1 b 2 c 3 a 4
        MSET a 1 b
        SADD x 1 2 3
        SADD y 2 3 4
        MGET a b x nothing a
        EXISTS a a b nothing
        DBSIZE
        SINTER x a
        DEL a a b nothing
        UNLINK c nothing
        DEL
        """,
    )
    compare_each(both, "SUNION x y nothing \n SINTER x y \n SDIFF x y nothing", unordered=True)


def test_json_commands_on_several_keys(both):
    compare_each(
        both,
        """
        SET text x
        JSON.MSET a $ '{"n":1}' b . [] c $ '{"n":3}'
        JSON.MGET a b c text nothing $.n
        JSON.MGET a b c .n
        JSON.MGET a $[
        JSON.MSET a $.n 2 a $.m 3 b $
        JSON.MSET a $.n 9 new $.n 1
        JSON.MSET a $.n 9 b $ x
        JSON.MSET a $.n 9 text $ 1
        JSON.MSET a $.n 9 c $..q 1
        JSON.GET a
        JSON.MSET a $.n 2 a $.m 3
        JSON.GET a
        JSON.DEBUG HELP
        JSON.DEBUG MEMORY
        JSON.DEBUG MEMORY a .nothing
        JSON.DEBUG SPEED
        """,
    )


def test_memory_is_the_stored_size(wire):
    wire("JSON.SET", "k", "$", '{"a": [1, 2]}')
    assert wire("JSON.DEBUG", "MEMORY", "k") == len('{"a":[1,2]}')
    assert wire("JSON.DEBUG", "MEMORY", "k", "$.a") == [len("[1,2]")]
    assert wire("JSON.DEBUG", "MEMORY", "nothing") == 0


def test_renaming_and_copying(both):
    compare_each(
        both,
        """
        HSET a f 1 g 2
        EXPIREAT a 4000000000
        HEXPIREAT a 3900000000 FIELDS 1 f
        SET b other
        RENAMENX a b
        COPY a b
        COPY a c DB 0
        COPY a b REPLACE
        RENAME a a
        RENAMENX a a
        RENAMENX a d
        EXISTS a
        HGETALL d
        EXPIRETIME d
        HEXPIRETIME b FIELDS 2 f g
        SET e plain
        RENAME e d
        TTL d
        RENAME a b
        RENAMENX a b
        COPY a b
        COPY b b
        COPY b c DB x
        COPY b c DB 99
        COPY b c NOW
        """,
    )


@pytest.mark.parametrize(
    ("write", "read"),
    [
        ("JSON.SET {} $ [1]", "JSON.GET {}"),
        ("ZADD {} 1 m", "ZSCORE {} m"),
        ("FT.SUGADD {} pike 1", "FT.SUGGET {} pi"),
    ],
)
def test_a_key_of_any_kind_is_renamed_across_every_shard(both, write, read):
    both(*write.format(NAMES[0]).split())
    for source, target in pairwise(NAMES):
        both("RENAME", source, target)
    assert both(*read.format(NAMES[-1]).split())
    both("TYPE", NAMES[-1])
    assert both("KEYS", "*") == [NAMES[-1].encode()]


def test_a_renamed_document_moves_between_indexes(both):
    both.load(
        commands(
            "FT.CREATE old PREFIX 1 old: SCHEMA t TEXT \n FT.CREATE new PREFIX 1 new: SCHEMA t TEXT"
        )
    )
    both("HSET", "old:1", "t", "lamp")
    both("RENAME", "old:1", "new:1")
    both("COPY", "new:1", "new:2")
    for index in ("old", "new"):
        both("FT.SEARCH", index, "lamp")


def test_writes_through_another_coordinator_survive_renames(start_cluster, connect):
    cluster = start_cluster(2)
    renamer, writer = connect(cluster), connect(cluster.add_coordinator())
    adding = threading.Thread(target=lambda: [writer("SADD", "inbox", n) for n in range(200)])
    adding.start()
    boxes = ["inbox"]
    while adding.is_alive():
        boxes.append(f"box{len(boxes)}")
        renamer("RENAME", "inbox", boxes[-1])
    assert sorted(map(int, renamer("SUNION", *boxes))) == list(range(200))


def test_a_crash_during_renames_loses_nothing(start_cluster, connect):
    cluster = start_cluster(2)
    renamer, watcher = connect(cluster), connect(cluster)
    renamer.pipeline(("SET", f"old{n}", n) for n in range(300))
    for n in range(300):
        renamer.send("RENAME", f"old{n}", f"new{n}")
    wait_until(lambda: watcher("EXISTS", "new5"))
    cluster.restart(kill=True)
    found = connect(cluster).pipeline(("MGET", f"old{n}", f"new{n}") for n in range(300))
    assert [set(values) - {None} for values in found] == [{b"%d" % n} for n in range(300)]
