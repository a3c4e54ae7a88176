"""FT.PROFILE."""

import pytest

SECTIONS = [
    *("Total profile time", "Parsing time", "Pipeline creation time", "Warning"),
    *("Iterators profile", "Result processors profile", "Shards profile"),
]


def fill(wire):
    wire("FT.CREATE", "idx", "SCHEMA", "t", "TEXT", "g", "TAG", "n", "NUMERIC")
    for number, word in enumerate(["hello", "hell", "help", "helowa", "world"]):
        wire("HSET", number, "t", word, "g", "odd" if number % 2 else "even", "n", number)


def outline(iterator):
    children = iterator.get("Child iterators", [])
    if "Child iterator" in iterator:
        children = [iterator["Child iterator"]]
    inner = children if isinstance(children, str) else [outline(child) for child in children]
    return iterator.get("Term", iterator["Type"]), iterator["Counter"], inner


@pytest.fixture
def wire3(shoal, connect):
    wire = connect(shoal, 3)
    fill(wire)
    return wire


def test_the_reply_is_the_searchs_own_with_a_time_for_each_shard_and_phase(wire3):
    reply = wire3("FT.PROFILE", "idx", "SEARCH", "QUERY", "hel*", "WITHSCORES")
    profile = reply.pop("profile")
    assert reply == wire3("FT.SEARCH", "idx", "hel*", "WITHSCORES")
    assert list(profile) == SECTIONS
    shards = profile["Shards profile"]
    assert [shard["Shard"] for shard in shards] == [0, 1, 2]
    assert all(0 < shard["Time"] < profile["Total profile time"] for shard in shards)
    assert sum(shard["Phases"][0]["Counter"] for shard in shards) == 4


def test_each_clause_counts_the_documents_that_it_matches(wire3):
    query = "hell* @n:[0 3] (-@g:{odd})"
    reply = wire3("FT.PROFILE", "idx", "SEARCH", "QUERY", query, "DIALECT", 2)
    (root,) = reply["profile"]["Iterators profile"]
    pattern = ("UNION", 2, [("hell", 1, []), ("hello", 1, [])])
    assert outline(root) == (
        "INTERSECT",
        1,
        [pattern, ("0 - 3", 4, []), ("NOT", 3, [("odd", 2, [])])],
    )


def test_limited_counts_a_patterns_terms_where_the_reference_does(both):
    def view(reply):
        if both.protocol == 3:
            return outline(reply["profile"]["Iterators profile"][0])[2][0][2]
        root = reply[1][4][1]
        return [reply[0], root[:2], root[7][8:], root[8][8:]]

    fill(both)
    arguments = ("SEARCH", "LIMITED", "QUERY", "%hell% hel*", "SORTBY", "n")
    both("FT.PROFILE", "idx", *arguments, view=view)


def test_times_can_be_left_out(wire):
    fill(wire)
    wire("FT.CONFIG", "SET", "_PRINT_PROFILE_CLOCK", "false")
    profile = wire("FT.PROFILE", "idx", "SEARCH", "QUERY", "@g:{odd}")[1]
    assert profile[:4] == [[name] for name in SECTIONS[:4]]
    assert profile[4][1] == ["Type", "TAG", "Term", "odd", "Counter", 2, "Size", 2]


@pytest.mark.parametrize(
    "arguments",
    ["idx FOO QUERY x", "idx SEARCH FOO x", "idx SEARCH LIMITED QUERY", "nope SEARCH QUERY *"],
)
def test_wrong_arguments_get_the_references_errors(both, arguments):
    fill(both)
    assert isinstance(both("FT.PROFILE", *arguments.split()), str)
