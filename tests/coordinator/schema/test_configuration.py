"""FT.CONFIG, and the settings that act on queries."""

import pytest

from tests.support.scripts import commands
from tests.support.wire import ErrorReply

OWN_DEFAULTS = {"TIMEOUT", "ON_TIMEOUT", "MAXEXPANSIONS", "MAXPREFIXEXPANSIONS"}


def options(wire):
    return dict(wire("FT.CONFIG", "GET", "*"))


def test_every_option_of_the_reference_is_there_in_order(both):
    ours, theirs = options(both.shoal), options(both.reference)
    assert list(ours)[: len(theirs)] == list(theirs)
    assert {name for name in theirs if ours[name] != theirs[name]} <= OWN_DEFAULTS


def test_every_option_is_set_or_refused_as_in_the_reference(both):
    for name, value in options(both.reference).items():
        both("FT.CONFIG", "SET", name, -1 if value == b"unlimited" else value or "x")
        both("FT.CONFIG", "GET", name)


def test_wrong_arguments_get_the_references_replies(both):
    script = """
        GET timeout; GET MIN*; FOO bar; SET foo 1; SET TIMEOUT; SET TIMEOUT x; SET TIMEOUT -1
        SET ON_TIMEOUT x; SET DEFAULT_DIALECT 5; SET MINPREFIX 0
        SET MINSTEMLEN 1; SET MAXSEARCHRESULTS -1; GET MAXSEARCHRESULTS; HELP TIMEOUT; HELP foo
        SET GCSCANSIZE 7; GET GCSCANSIZE; SET GCSCANSIZE x
    """
    assert both("FT.CONFIG", "SET", "timeout", 700, "more") == "EXCESSARGS"
    for words in commands(script.replace(";", "\n")):
        both("FT.CONFIG", *words)
    # The reference gives this error or the one for 5, depending on the commands before.
    assert both.shoal("FT.CONFIG", "SET", "DEFAULT_DIALECT", 0) == (
        "Value is outside acceptable bounds"
    )


@pytest.mark.parametrize(
    ("setting", "search"),
    [
        ("MINPREFIX 1", "j*"),
        ("MINPREFIX 3", "ju*"),
        ("DEFAULT_DIALECT 2", "@n>0"),
        ("MAXSEARCHRESULTS 2", "* LIMIT 0 3"),
        ("MAXSEARCHRESULTS 2", "* LIMIT 1 2"),
        ("MAXSEARCHRESULTS 2", "*"),
    ],
)
def test_a_setting_changes_the_next_search(both, setting, search):
    both.load([("FT.CREATE", "idx", "SCHEMA", "t", "TEXT", "n", "NUMERIC")])
    both.load(("HSET", n, "t", "jump", "n", n) for n in range(4))
    before = both.shoal("FT.SEARCH", "idx", *search.split())
    both("FT.CONFIG", "SET", *setting.split())
    assert both("FT.SEARCH", "idx", *search.split()) != before


@pytest.mark.parametrize("query", ["jump", "jumps", "walk"])
def test_minstemlen_applies_to_new_indexes(both, query):
    both("FT.CONFIG", "SET", "MINSTEMLEN", 6)
    both.load([("FT.CREATE", "idx", "SCHEMA", "t", "TEXT")])
    both.load(("HSET", word, "t", word) for word in ("jump", "jumps", "walking"))
    both("FT.SEARCH", "idx", query)


@pytest.mark.parametrize(
    ("setting", "allowed", "refused"),
    [
        ("MAX_FUZZY_DISTANCE 1", "%ab%", "%%ab%%"),
        ("MAX_FUZZY_DISTANCE 1", '"x %ab%"', '"x %%ab%%"'),
        ("MAX_NESTING 3", "((x))", "(((x)))"),
        ("MAX_QUERY_TOKENS 3", "x y z", "w x y z"),
    ],
)
def test_a_limit_names_itself(wire, setting, allowed, refused):
    wire("FT.CREATE", "idx", "SCHEMA", "t", "TEXT")
    assert wire("FT.CONFIG", "SET", *setting.split()) == "OK"
    assert wire("FT.SEARCH", "idx", allowed, "DIALECT", 2) == [0]
    reply = wire("FT.SEARCH", "idx", refused, "DIALECT", 2)
    assert isinstance(reply, ErrorReply) and setting.split()[0] in reply


def test_the_deepest_nesting_that_can_be_set_works(wire):
    wire("FT.CREATE", "idx", "SCHEMA", "t", "TEXT")
    wire("HSET", "a", "t", "x")
    assert wire("FT.CONFIG", "SET", "MAX_NESTING", 200) == "OK"
    assert isinstance(wire("FT.CONFIG", "SET", "MAX_NESTING", 201), ErrorReply)
    for query in ("~" * 199 + "x", "(" * 199 + "x" + ")" * 199, "@t:" * 199 + "x"):
        assert wire("FT.SEARCH", "idx", query, "NOCONTENT") == [1, b"a"]
        assert isinstance(wire("FT.EXPLAIN", "idx", query), bytes)
        assert wire("FT.PROFILE", "idx", "SEARCH", "QUERY", query, "NOCONTENT")[0] == [1, b"a"]
