"""FT.ADD, FT.GET, FT.MGET, FT.DEL and FT.DROP."""

import pytest

from tests.support.scripts import compare_each
from tests.support.wire import ErrorReply

CREATE = "FT.CREATE i PREFIX 1 d SCHEMA t TEXT n NUMERIC g TAG"
SCRIPTS = {
    "adding": """
        FT.ADD i d1 0.5 FIELDS t hello n 5 x y
        HGETALL d1
        FT.ADD i d1 0.5 FIELDS t hello
        FT.SAFEADD i d2 1 LANGUAGE french PAYLOAD pp FIELDS t chevaux
        HGETALL d2
        FT.SEARCH i * WITHSCORES WITHPAYLOADS SCORER DOCSCORE NOCONTENT
        FT.SEARCH i cheval LANGUAGE french
        FT.ADD i elsewhere 1 FIELDS t hello t again
        HGETALL elsewhere
        FT.GET i d1
        FT.MGET i d1 none elsewhere d2
        FT.ADD i d3 1 FIELDS
        EXISTS d3
    """,
    "replacing": """
        FT.ADD i d1 1 FIELDS t hello n 5
        FT.ADD i d1 1 PARTIAL FIELDS n 7
        EXPIRE d1 100
        FT.ADD i d1 0.3 REPLACE PARTIAL FIELDS n 7
        FT.ADD i d1 1 REPLACE PARTIAL IF "@n > 10" FIELDS n 8
        FT.ADD i d1 1 REPLACE PARTIAL IF "@n == 7 && @t == 'hello'" FIELDS n 8
        FT.ADD i d1 1 REPLACE PARTIAL IF "@g == 7" FIELDS n 9
        FT.ADD i d1 1 REPLACE PARTIAL IF "!exists(@g)" FIELDS n 10
        FT.ADD i d1 1 REPLACE PARTIAL IF "@zz == 7" FIELDS n 11
        HGETALL d1
        FT.ADD i d1 1 REPLACE NOCREATE FIELDS t other
        HGETALL d1
        TTL d1
        FT.ADD i d2 1 REPLACE NOCREATE FIELDS n 8
        FT.ADD i d2 1 REPLACE IF "@n == 8" FIELDS n 8
    """,
    "refusing": """
        FT.ADD i d 2 FIELDS n 8
        FT.ADD i d x FIELDS n 8
        FT.ADD i d 1 FIELDS n
        FT.ADD i d 1 REPLACE
        FT.ADD i d 1 foo FIELDS n 1
        FT.ADD i d 1 LANGUAGE foo FIELDS n 1
        FT.ADD i d 1 PAYLOAD
        FT.ADD none d 1 FIELDS n 1
        SET dstring x
        FT.ADD i dstring 1 REPLACE FIELDS t a
        FT.GET i dstring
        FT.GET none d
        FT.MGET none d
        FT.DEL none d
        FT.DROP none
        FT._DROPIFX none
    """,
    "deleting": """
        FT.ADD i d1 1 FIELDS t a1
        FT.ADD i d2 1 FIELDS t a2
        FT.ADD i elsewhere 1 FIELDS t a3
        FT.DEL i d1
        FT.DEL i d1 DD
        FT.DROP i KEEPDOCS
        DBSIZE
        FT.CREATE i PREFIX 1 e SCHEMA t TEXT
        FT.ADD i elsewhere 1 REPLACE FIELDS t a3
        FT.DROP i ""
        KEYS *
    """,
}


@pytest.mark.parametrize("script", SCRIPTS.values(), ids=SCRIPTS)
def test_replies_are_the_references(both, script):
    compare_each(both, CREATE + script)


def test_payloads_reach_the_hamming_scorer(wire):
    wire("FT.CREATE", "idx", "SCHEMA", "foo", "TEXT")
    wire("FT.ADD", "idx", 1, 1, "PAYLOAD", "aaaabbbb", "FIELDS", "foo", "hello")
    wire("FT.ADD", "idx", 2, 1, "PAYLOAD", "aaaacccc", "FIELDS", "foo", "bar")
    reply = wire("FT.SEARCH", "idx", "*", "PAYLOAD", "aaaabbbc", "SCORER", "HAMMING", "WITHSCORES")
    assert reply == [2, b"1", b"0.5", [b"foo", b"hello"], b"2", b"0.25", [b"foo", b"bar"]]


def test_an_unsaved_document_is_found_without_its_content(wire):
    wire(*CREATE.split())
    assert wire("FT.ADD", "i", "d1", 1, "NOSAVE", "FIELDS", "t", "hello") == "OK"
    assert wire("FT.SEARCH", "i", "hello") == [1, b"d1", []]
    assert wire("FT.GET", "i", "d1") is None


def test_the_indexs_own_score_field_is_used(wire):
    wire("FT.CREATE", "i", "SCORE_FIELD", "rank", "SCHEMA", "t", "TEXT")
    wire("FT.ADD", "i", "d", 0.25, "FIELDS", "t", "hello")
    assert wire("HGETALL", "d") == [b"t", b"hello", b"rank", b"0.25"]


def test_a_misspelt_keepdocs_deletes_nothing(wire):
    wire(*CREATE.split())
    wire("HSET", "d1", "t", "hello")
    assert isinstance(wire("FT.DROP", "i", "KEEPDOC"), ErrorReply)
    assert wire("FT.GET", "i", "d1") == [b"t", b"hello"]
