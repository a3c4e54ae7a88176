import contextlib
import json

import pytest

from scripts.servers.process import SHOAL, ServerProcess
from shoal.client import Client, as_map, wait_until_indexed
from shoal.definition import read_definition
from tests.support.cli import run_shoal
from tests.support.datasets import GCIDE, load
from tests.support.plain_redis import PlainRedis
from tests.support.waiting import wait_until

NOTIFYING = ("--notify-keyspace-events", "KA")


@pytest.fixture
def plain(tmp_path):
    server = PlainRedis(tmp_path, *NOTIFYING)
    yield server
    server.process.kill()


@pytest.fixture
def target(shoal):
    with Client(shoal.url) as client:
        yield client


@pytest.fixture
def source(reference):
    with Client(reference.url) as client:
        yield client


@contextlib.contextmanager
def following(plain, target):
    command = [*SHOAL, "import", "--from", plain.url, "--url", target.url, "--follow"]
    process = ServerProcess(command, plain.folder / "import.log")
    try:
        process.wait_for("Following the source")
        yield process
        assert process.stop() == 0
    finally:
        process.kill()


def run_import(source, target, *flags):
    return run_shoal("import", "--from", source.url, "--url", target.url, *flags)


def keys(client):
    return sorted(client.call("KEYS", "*"))


def test_the_same_queries_give_the_same_hits_afterwards(reference, source, target):
    load(reference.port, GCIDE, limit=1500)
    source.call("FT.CREATE", "j", "ON", "JSON", "SCHEMA", "$.tags[*]", "AS", "tags", "TAG")
    source.call("JSON.SET", "doc", "$", '{"tags":["a,b","c"],"n":1.5}')
    result = run_import(source, target)
    assert (result.returncode, result.stdout) == (0, "Copied 1,501 documents.\n"), result.stderr

    def hits(client, index, text):
        reply = client.call("FT.SEARCH", index, text, "NOCONTENT", "LIMIT", 0, 2000, "DIALECT", 2)
        return sorted(reply[1:])

    searches = [query[1:3] for queries in GCIDE.queries().values() for query in queries[:4]]
    expected = [hits(source, *search) for search in [*searches, ("j", "@tags:{c}")]]
    assert sum(map(bool, expected)) > 15
    assert [hits(target, *search) for search in [*searches, ("j", "@tags:{c}")]] == expected
    assert json.loads(target.call("JSON.GET", "doc")) == {"tags": ["a,b", "c"], "n": 1.5}


def test_every_option_that_the_source_shows_is_copied(source, target):
    create = (
        "FT.CREATE all PREFIX 2 a: b: FILTER @n>1 LANGUAGE french LANGUAGE_FIELD l SCORE 0.5 "
        "SCORE_FIELD s PAYLOAD_FIELD p NOHL NOFREQS STOPWORDS 1 le SCHEMA "
        "t AS title TEXT WEIGHT 2 NOSTEM WITHSUFFIXTRIE INDEXEMPTY INDEXMISSING SORTABLE UNF "
        "g TAG SEPARATOR ; CASESENSITIVE SORTABLE n NUMERIC SORTABLE NOINDEX at GEO "
        "area GEOSHAPE FLAT v VECTOR HNSW 8 TYPE FLOAT64 DIM 4 DISTANCE_METRIC IP M 8"
    )
    source.call(*create.split())
    source.call("FT.SYNUPDATE", "all", "group", "auto", "voiture")
    result = run_import(source, target)
    assert result.returncode == 0, result.stderr
    assert read_definition(target, b"all") == read_definition(source, b"all")
    assert as_map(target.call("FT.SYNDUMP", "all")) == {b"auto": [b"group"], b"voiture": [b"group"]}


def test_expiry_and_binary_values_are_copied_and_the_source_is_untouched(source, target):
    source.call("HSET", b"k\xff", b"\0", b"\r\n\xfe", "brief", "x")
    source.call("EXPIRE", b"k\xff", 5000)
    source.call("HEXPIRE", b"k\xff", 1000, "FIELDS", 1, "brief")
    source.call("LPUSH", "list", "x")
    target.call("HSET", b"k\xff", "stale", "x")
    changes = source.call("INFO", "persistence").split(b"rdb_changes_since_last_save")[1].split()[0]
    result = run_import(source, target)
    assert result.stdout == "Copied 1 document, left out keys of other types (1 list).\n"
    assert as_map(target.call("HGETALL", b"k\xff")) == {b"\0": b"\r\n\xfe", b"brief": b"x"}
    assert 4000 < target.call("TTL", b"k\xff") <= 5000
    assert 0 < target.call("HTTL", b"k\xff", "FIELDS", 1, "brief")[0] <= 1000
    assert b"rdb_changes_since_last_save%b\r" % changes in source.call("INFO", "persistence")


def test_only_prune_removes_what_the_source_lacks(plain, target):
    plain("HSET", "a:1", "f", "v")
    plain("HSET", "b:1", "f", "v")
    target.call("HSET", "a:old", "f", "v")
    target.call("HSET", "b:own", "f", "v")
    target.call("SET", "a:string", "v")
    run_import(plain, target, "--match", "a:*")
    assert keys(target) == [b"a:1", b"a:old", b"a:string", b"b:own"]
    run_import(plain, target, "--match", "a:*", "--prune")
    assert keys(target) == [b"a:1", b"a:string", b"b:own"]


def test_a_server_is_not_imported_into_itself(plain):
    result = run_import(plain, plain)
    assert result.returncode == 1
    assert "the same server" in result.stderr


def test_following_names_the_setting_it_needs_and_does_not_set_it(plain, target):
    plain("CONFIG", "SET", "notify-keyspace-events", "xE")
    result = run_import(plain, target, "--follow")
    assert result.returncode == 1
    assert "CONFIG SET notify-keyspace-events xEKA" in result.stderr
    assert plain("CONFIG", "GET", "notify-keyspace-events")[1] == b"xE"


def test_following_brings_writes_deletes_expiries_and_flushes(plain, target):
    target.call("FT.CREATE", "i", "SCHEMA", "t", "TEXT")
    wait_until_indexed(target, "i")
    target.call("HSET", "own", "t", "mine")
    for key in ("deleted", "expired", "renamed", "retyped"):
        plain("HSET", key, "t", "old", "extra", "x")
    with following(plain, target):
        assert len(keys(target)) == 5
        plain("DEL", "deleted")
        plain("PEXPIRE", "expired", 50)
        plain("RENAME", "renamed", "moved")
        plain("HDEL", "moved", "extra")
        plain("SET", "retyped", "string")
        plain("HSET", "new", "t", "pear")
        wait_until(lambda: keys(target) == [b"moved", b"new", b"own"])
        assert target.call("HGETALL", "moved") == [b"t", b"old"]
        assert target.call("FT.SEARCH", "i", "pear", "NOCONTENT") == [1, b"new"]
        plain("FLUSHALL")
        wait_until(lambda: keys(target) == [b"own"])


def test_following_catches_up_with_what_it_missed_during_a_restart(plain, target):
    plain("HSET", "kept", "t", "saved")
    plain("SAVE")
    plain("HSET", "lost", "t", "unsaved")
    with following(plain, target) as importer:
        assert keys(target) == [b"kept", b"lost"]
        plain.process.kill()
        plain.start()
        importer.wait_for("needs keyspace notifications")
        plain("HSET", "missed", "t", "x")
        plain("CONFIG", "SET", "notify-keyspace-events", "KA")
        wait_until(lambda: keys(target) == [b"kept", b"missed"])
        plain("HSET", "later", "t", "x")
        wait_until(lambda: target.call("EXISTS", "later"))
