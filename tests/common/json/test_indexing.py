"""`ON JSON` indexes, from the document to the reply."""

import json
import struct

import pytest

from tests.support.scripts import compare_each

VALUES = ["Ab,c", 1, 1.5, True, None, {"x": 1}, [], ["a", "B"], ["a", None], [None], ["a", 1]]
VALUES += [[1, 2], [1, None], [["a"]], [[1, 2], [3, 4]], [1, 2, 3], "1,2", ["1,2", "3,4"]]
VECTOR = "VECTOR FLAT 6 TYPE {} DIM 2 DISTANCE_METRIC L2"
PROBES = {
    "TEXT": ["@v:ab", "@v:b"],
    "TAG": [r"@v:{ab\,c}", "@v:{c}", "@v:{b}", "@v:{true}"],
    "TAG SEPARATOR ,": ["@v:{c}", "@v:{4}"],
    "NUMERIC": ["@v:[1 1]", "@v:[(1 +inf]"],
    "GEO": ["@v:[1 2 1 km]", "@v:[3 4 1 km]"],
    VECTOR.format("FLOAT32"): ["@v:[VECTOR_RANGE 1 $near]"],
}


def keys(reply):
    found = [hit["id"] for hit in reply["results"]] if isinstance(reply, dict) else reply[1:]
    return sorted(found)


@pytest.mark.parametrize("path", ["$.v", "$.v[*]"])
@pytest.mark.parametrize("field", PROBES)
def test_each_field_type_takes_the_values_that_the_reference_takes(both, field, path):
    both.shoal("FT.CONFIG", "SET", "ON_INVALID_FIELD", "skip-document")
    both("FT.CREATE", "i", "ON", "JSON", "SCHEMA", path, "AS", "v", *field.split(), "INDEXMISSING")
    both.load(("JSON.SET", json.dumps(value), "$", json.dumps({"v": value})) for value in VALUES)
    options = ["NOCONTENT", "LIMIT", 0, 99, "PARAMS", 2, "near", struct.pack("2f", 3, 4)]
    queries = ["*", "ismissing(@v)", *PROBES[field]]
    compare_each(both, [["FT.SEARCH", "i", q, *options, "DIALECT", 2] for q in queries], view=keys)


@pytest.mark.parametrize("dialect", [2, 3])
def test_paths_are_returned_and_loaded(both, dialect):
    document = {"t": "a", "i": 1, "f": 0.1234567890123456, "g": 2.0, "h": 1e20, "b": True}
    document |= {"n": None, "o": {"x": "y"}, "l": ["a", "b"], "e": [], "ll": [[1], [2]]}
    schema = "$.t AS t TEXT $.l[*] AS l TAG $.i AS i NUMERIC SORTABLE"
    both("FT.CREATE", "i", "ON", "JSON", "SCHEMA", *schema.split())
    both("JSON.SET", "k", "$", json.dumps(document))
    paths = ["t", "l", "i", "$", "$.ll[*]", "$.e[*]", "$.none", "$[", "o"]
    paths += [f"$.{name}" for name in document]
    calls = [["FT.SEARCH", "i", "*"], ["FT.AGGREGATE", "i", "*", "LOAD", "*"]]
    calls += [["FT.SEARCH", "i", "*", "RETURN", 1, path] for path in paths]
    calls += [["FT.AGGREGATE", "i", "*", "LOAD", 1, path] for path in paths]
    compare_each(both, [[*call, "DIALECT", dialect] for call in calls])


def test_a_change_inside_a_document_is_found_by_the_next_query(both):
    compare_each(
        both,
        """
        FT.CREATE i ON JSON SCHEMA $.tags[*] AS tag TAG $..n AS n NUMERIC
        JSON.SET k $ '{"tags":["a"],"n":1,"in":{"n":10}}'
        JSON.ARRAPPEND k $.tags '"b"'
        JSON.NUMINCRBY k $..n 1
        FT.SEARCH i '@tag:{b} @n:[11 11]' NOCONTENT
        FT.SEARCH i '@n:[1 1]' NOCONTENT
        JSON.DEL k $.tags[1]
        FT.SEARCH i '@tag:{b}' NOCONTENT
        JSON.DEL k
        FT.SEARCH i *
        """,
    )


@pytest.mark.parametrize(
    ("element", "code"), [("FLOAT32", "f"), ("FLOAT64", "d"), ("FLOAT16", "e")]
)
def test_vectors_come_as_arrays_or_strings(wire, element, code):
    field = VECTOR.format(element).split()
    wire("FT.CREATE", "i", "ON", "JSON", "SCHEMA", "$.v", "AS", "v", *field)
    vectors = {"array": [1, 0.0], "string": "[2, 0]", "loose": "[ 3, ,0,]", "word": "[4, a]"}
    vectors |= {"short": "[1]", "bare": "1, 2", "flags": [True, False]}
    wire.pipeline(("JSON.SET", key, "$", json.dumps({"v": v})) for key, v in vectors.items())
    options = ["PARAMS", 2, "q", struct.pack(f"2{code}", 0, 0), "SORTBY", "d", "RETURN", 1, "d"]
    reply = wire("FT.SEARCH", "i", "*=>[KNN 9 @v $q AS d]", *options, "DIALECT", 2)
    assert reply == [3, b"array", [b"d", b"1"], b"string", [b"d", b"4"], b"loose", [b"d", b"9"]]


def test_the_texts_of_an_array_lie_a_hundred_positions_apart(both):
    both("FT.CREATE", "i", "ON", "JSON", "SCHEMA", "$.v", "AS", "v", "TEXT")
    both("JSON.SET", "d", "$", '{"v": ["red fox", "blue hen"]}')
    assert keys(both("FT.SEARCH", "i", '"fox blue"', "NOCONTENT")) == []
    found = [keys(both("FT.SEARCH", "i", "fox blue", "SLOP", n, "NOCONTENT")) for n in (98, 99)]
    assert found == [[], [b"d"]]


def test_a_slop_takes_the_matches_of_a_wildcard_in_their_order(wire):
    """The reference refuses a slop on such a field."""
    wire("FT.CREATE", "i", "ON", "JSON", "SCHEMA", "$.v[*]", "AS", "v", "TEXT")
    wire("JSON.SET", "d", "$", '{"v": ["red fox", "blue hen"]}')
    options = ("SLOP", 200, "INORDER", "NOCONTENT")
    assert wire("FT.SEARCH", "i", "fox blue", *options) == [1, b"d"]
    assert wire("FT.SEARCH", "i", "blue fox", *options) == [0]


@pytest.mark.parametrize("number", [-(2**63) - 2048, -(2**63), 2**63 - 1024, 2**63])
def test_a_number_is_shown_in_full_while_64_bits_hold_it(both, number):
    compare_each(
        both,
        f"""
        FT.CREATE hashes SCHEMA n NUMERIC
        FT.CREATE documents ON JSON SCHEMA $.n AS n NUMERIC
        HSET h n {number}
        JSON.SET j $ '{{"n":{number}}}'
        FT.SEARCH hashes * RETURN 1 n
        FT.SEARCH documents * RETURN 2 n $.n
        FT.AGGREGATE hashes * LOAD 1 n
        FT.AGGREGATE documents * LOAD 2 n $.n
        """,
    )
