"""FT.CREATE, FT.ALTER, FT.DROPINDEX, aliases and FT.INFO."""

import shlex

import pytest

from tests.support.scripts import commands
from tests.support.waiting import wait_until
from tests.support.wire import ErrorReply

VECTOR = "VECTOR FLAT 6 TYPE FLOAT32 DIM 2 DISTANCE_METRIC L2"

ACCEPTED = f"""
ON hash SCHEMA a text
PREFIX 0 SCHEMA a TEXT
PREFIX 2 a b FILTER '@n>1' LANGUAGE French LANGUAGE_FIELD l SCHEMA a TEXT
SCORE 0.5 SCORE_FIELD s PAYLOAD_FIELD p TEMPORARY 1000 SKIPINITIALSCAN SCHEMA a TEXT
MAXTEXTFIELDS NOOFFSETS NOFREQS STOPWORDS 2 Foo bar SCHEMA a TEXT
NOHL NOFIELDS STOPWORDS 0 ASYNC SCHEMA a TEXT
SCHEMA a TEXT A TAG a AS b TAG '' NUMERIC
SCHEMA a TEXT WEIGHT 2.5 NOSTEM PHONETIC dm:fr WITHSUFFIXTRIE INDEXEMPTY INDEXMISSING SORTABLE UNF
SCHEMA a TEXT NOINDEX SORTABLE UNF b TEXT SORTABLE NOINDEX
SCHEMA a TAG SEPARATOR ; CASESENSITIVE WITHSUFFIXTRIE INDEXEMPTY INDEXMISSING SORTABLE
SCHEMA a NUMERIC INDEXMISSING SORTABLE b GEO SORTABLE c GEO SORTABLE UNF NOINDEX
SCHEMA a GEOSHAPE b GEOSHAPE FLAT INDEXMISSING c GEOSHAPE SPHERICAL NOINDEX
SCHEMA a {VECTOR} INDEXMISSING b VECTOR HNSW 8 TYPE FLOAT64 DIM 3 DISTANCE_METRIC IP M 4
SCHEMA title TEXT language TAG text TEXT stopwords AS s TEXT punctuation NUMERIC
ON JSON SCHEMA $.a AS a TAG SORTABLE $.b TEXT SORTABLE $.c[*] TAG SEPARATOR ; $..n NUMERIC
ON JSON SCHEMA a TEXT $.g GEO SORTABLE
"""

REFUSED = f"""
ON HASH SCHEMA
ON HASH PREFIX 1 a
ON HASH SCHEMA a
ON FOO SCHEMA a TEXT
FOO SCHEMA a TEXT
NOHL NOHL ON
PREFIX x SCHEMA a TEXT
PREFIX -1 SCHEMA a TEXT
PREFIX 9 SCHEMA a TEXT
FILTER 'foo(@a)' SCHEMA a TEXT
LANGUAGE foo SCHEMA a TEXT
SCORE 2 SCHEMA a TEXT
SCORE x SCHEMA a TEXT
TEMPORARY x SCHEMA a TEXT
STOPWORDS 9 SCHEMA a TEXT
SCHEMA a FOO
SCHEMA a TEXT a TAG
SCHEMA a TEXT b AS
SCHEMA a TEXT b AS c
SCHEMA a TEXT WEIGHT x
SCHEMA a TEXT WEIGHT inf
SCHEMA a TEXT PHONETIC
SCHEMA a TEXT PHONETIC DM:EN
SCHEMA a TEXT SORTABLE NOSTEM
SCHEMA a TEXT SORTABLE WEIGHT 2
SCHEMA a TEXT UNF
SCHEMA a TEXT INDEXMISSING NOINDEX
SCHEMA a NUMERIC INDEXEMPTY
SCHEMA a TAG SEPARATOR
SCHEMA a TAG SEPARATOR ab
SCHEMA a {VECTOR} SORTABLE
"""

DESCRIPTIONS = ("index_name", "index_options", "index_definition", "attributes", "stopwords_list")
COUNTS = ("num_docs", "hash_indexing_failures", "dialect_stats", "Index Errors", "field statistics")


def as_map(reply):
    return reply if isinstance(reply, dict) else dict(zip(reply[::2], reply[1::2], strict=True))


def comparable(info):
    """Every field's name and type in order, and the values that do not depend on the engine."""
    return [
        (name, value if name in DESCRIPTIONS + COUNTS else type(value).__name__)
        for name, value in as_map(info).items()
    ]


def keys(wire, query="*"):
    return sorted(wire("FT.SEARCH", "idx", query, "NOCONTENT", "LIMIT", 0, 100)[1:])


def test_definitions_are_shown_as_the_reference_shows_them(both):
    for definition in ACCEPTED.strip().splitlines():
        assert both("FT.CREATE", "idx", *shlex.split(definition)) == "OK"
        both("FT.INFO", "idx", view=comparable)
        assert both("FT.DROPINDEX", "idx") == "OK"


def test_bad_definitions_get_the_references_errors(both):
    for definition in REFUSED.strip().splitlines():
        assert isinstance(both("FT.CREATE", "idx", *shlex.split(definition)), ErrorReply)
    assert both("FT._LIST") == []


@pytest.mark.parametrize(
    ("definition", "error"),
    [
        (
            "SCHEMA a TEXT WEIGHT",
            "Bad arguments for weight: Expected an argument, but none provided",
        ),
        ("SCHEMA a TEXT WEIGHT -1", "WEIGHT cannot be negative"),
        ("TEMPORARY -1 SCHEMA a TEXT", "Bad arguments for TEMPORARY: Value is outside acceptable"),
        (
            "ON JSON SCHEMA $.a[ AS a TEXT",
            "Invalid JSONPath '$.a[' in attribute 'a' in index 'idx'",
        ),
        ("PUNCTUATION '' SCHEMA a TEXT", "PUNCTUATION must be one or more ASCII characters"),
        ("SCHEMA a TEXT PUNCTUATION é", "PUNCTUATION must be one or more ASCII characters"),
        ("SCHEMA a TEXT MINSTEMSIZE 0", "Bad arguments for MINSTEMSIZE: Value is outside"),
        ("SCHEMA a TEXT LANGUAGE klingon", "Invalid language"),
        ("FILTER @a== SCHEMA a TEXT", "Syntax error at offset"),
    ],
)
def test_definitions_that_could_not_work_are_refused(wire, definition, error):
    assert wire("FT.CREATE", "idx", *shlex.split(definition)).startswith(error)


@pytest.mark.parametrize(("kind", "most"), [("TAG", 1024), ("TEXT", 128)])
def test_the_last_field_allowed_is_searchable(both, kind, most):
    fields = [word for number in range(most + 1) for word in (f"f{number}", kind)]
    assert both("FT.CREATE", "idx", "SCHEMA", *fields).startswith("Schema is limited")
    both.load([("FT.CREATE", "idx", "SCHEMA", *fields[:-2]), ("HSET", "a", f"f{most - 1}", "x")])
    value = "{x}" if kind == "TAG" else "x"
    both("FT.SEARCH", "idx", f"@f{most - 1}:{value}")
    both("FT.SEARCH", "idx", f"@f{most - 2}:{value}")


def test_index_and_alias_commands_reply_as_in_the_reference(both):
    script = """
        CREATE i SCHEMA t TEXT; CREATE i SCHEMA t FOO; CREATE I SCHEMA t TEXT
        ALTER i SCHEMA ADD a; ALTER no SCHEMA ADD a TEXT; ALTER i FOO ADD a TEXT
        ALTER i SCHEMA FOO a TEXT; ALTER i SCHEMA ADD u TAG t TEXT
        ALTER I SKIPINITIALSCAN SCHEMA ADD; ALTER I SKIPINITIALSCAN SCHEMA ADD v TEXT
        ALIASADD a no; ALIASADD a i; ALIASADD a i; ALIASADD b a; ALIASUPDATE c i; ALIASUPDATE c no
        ALIASUPDATE c I; ALIASDEL no; ALIASDEL i; SEARCH a x; ALIASDEL a; SEARCH a x; INFO no
        DROPINDEX no; DROPINDEX c; _LIST; SEARCH c x; ALIASDEL c; DROPINDEX i KEEPDOCS; _LIST
    """
    for words in commands(script.replace(";", "\n")):
        both(f"FT.{words[0]}", *words[1:])


def test_a_mistyped_drop_option_drops_nothing(wire):
    wire("FT.CREATE", "idx", "SCHEMA", "t", "TEXT")
    assert wire("FT.DROPINDEX", "idx", "DDD") == "Unknown argument `DDD`"
    assert wire("FT._LIST") == ["idx"]


def test_moving_an_alias_redirects_a_search_that_was_already_planned(wire):
    for name in "ab":
        wire("FT.CREATE", name, "PREFIX", 1, name, "SCHEMA", "t", "TEXT")
        wire("HSET", f"{name}1", "t", "x")
    for name in "aba":
        wire("FT.ALIASUPDATE", "idx", name)
        assert keys(wire) == [f"{name}1".encode()]


def test_dd_deletes_the_indexed_documents_and_no_others(wire):
    wire("FT.CREATE", "idx", "PREFIX", 1, "in:", "FILTER", "@n>0", "SCHEMA", "n", "NUMERIC")
    wire.pipeline(("HSET", f"in:{n}", "n", n) for n in range(10_050))
    wire.pipeline([("HSET", "out:1", "n", 1), ("SET", "in:string", "x")])
    assert wire("FT.DROPINDEX", "idx", "dd") == "OK"
    assert sorted(wire("KEYS", "*")) == [b"in:0", b"in:string", b"out:1"]


def test_dd_straight_after_creation_deletes_existing_documents(wire):
    wire.pipeline(("HSET", n, "t", "x") for n in range(500))
    replies = wire.pipeline(
        [("FT.CREATE", "i", "SCHEMA", "t", "TEXT"), ("FT.DROPINDEX", "i", "DD")]
    )
    assert (replies, wire("DBSIZE")) == (["OK", "OK"], 0)


def test_skipinitialscan_indexes_only_later_writes(wire):
    wire("HSET", "old", "t", "x", "u", "y")
    wire("FT.CREATE", "idx", "SKIPINITIALSCAN", "SCHEMA", "t", "TEXT")
    wire("HSET", "new", "t", "x", "u", "y")
    assert keys(wire) == [b"new"]
    wire("FT.ALTER", "idx", "SKIPINITIALSCAN", "SCHEMA", "ADD", "u", "TEXT")
    wire("HSET", "newer", "t", "x", "u", "y")
    assert (keys(wire, "x"), keys(wire, "y")) == ([b"new", b"newer"], [b"newer"])


def test_an_added_field_is_indexed_in_existing_documents(wire):
    wire("FT.CREATE", "idx", "SCHEMA", "t", "TEXT")
    wire("HSET", "a", "t", "x", "g", "red")
    assert keys(wire, "@g:{red}") == []
    wire("FT.ALTER", "idx", "SCHEMA", "ADD", "g", "TAG")
    assert keys(wire, "x @g:{red}") == [b"a"]


def test_info_counts_documents_uses_and_dialects_over_all_shards(both):
    both.load([("FT.CREATE", "idx", "SCHEMA", "t", "TEXT")])
    both.load([*(("HSET", n, "t", "x") for n in range(20)), ("DEL", 3)])
    uses = as_map(both.shoal("FT.INFO", "idx"))["number_of_uses"]
    for _ in range(3):
        both("FT.SEARCH", "idx", "x", "DIALECT", 3)
    info = as_map(both("FT.INFO", "idx", view=comparable))
    assert (info["num_docs"], info["number_of_uses"]) == (19, uses + 4)


def test_a_temporary_index_goes_with_its_documents(wire):
    wire("FT.CREATE", "idx", "TEMPORARY", 1, "PREFIX", 1, "in", "SCHEMA", "t", "TEXT")
    wire.pipeline([("HSET", "in", "t", "x"), ("HSET", "out", "t", "x")])
    wait_until(lambda: wire("FT._LIST") == [])
    assert wire("KEYS", "*") == [b"out"]


def test_the_time_left_counts_down_until_the_index_is_used(wire):
    wire("FT.CREATE", "idx", "TEMPORARY", 1000, "SCHEMA", "t", "TEXT")
    assert wire("FT.DEBUG", "TTL", "idx") in range(990, 1001)
    wait_until(lambda: wire("FT.DEBUG", "TTL", "idx") < 999)
    wire("FT.SEARCH", "idx", "x")
    assert wire("FT.DEBUG", "TTL", "idx") >= 999


def test_a_search_command_without_arguments_is_named_as_in_the_reference(both):
    for name in ("ft.create", "FT.SEARCH", "Ft.Aggregate", "FT.CURSOR", "FT.INFO", "FT.CONFIG"):
        assert "wrong number of arguments" in both(name)


def test_only_a_temporary_index_has_a_time_left(both):
    both("FT.CREATE", "idx", "SCHEMA", "t", "TEXT")
    for words in ("TTL idx", "TTL absent", "TTL", "nonsense"):
        both("FT.DEBUG", *words.split())


def test_use_through_any_coordinator_keeps_a_temporary_index(start_cluster, connect):
    cluster = start_cluster(1)
    first, second = connect(cluster), connect(cluster.add_coordinator())
    for name in ("searched", "written", "idle"):
        first("FT.CREATE", name, "TEMPORARY", 3, "PREFIX", 1, name, "SCHEMA", "t", "TEXT")
    first("FT.CREATE", "later", "TEMPORARY", 4, "PREFIX", 1, "later", "SCHEMA", "t", "TEXT")

    def used_until_the_idle_ones_are_gone():
        second("FT.SEARCH", "searched", "x")
        second("HSET", "written", "t", "x")
        return not {"idle", "later"} & set(first("FT._LIST"))

    wait_until(used_until_the_idle_ones_are_gone)
    assert first("FT._LIST") == ["searched", "written"]
