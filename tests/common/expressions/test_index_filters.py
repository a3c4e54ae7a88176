"""FT.CREATE's FILTER admits the documents that RediSearch's does."""

import pytest

HASHES = [
    ("HSET", "d:1", "n", 10, "real", "R1", "x", "007"),
    ("HSET", "d:2", "n", "20.0", "real", "r2", "x", 3.5),
    ("HSET", "d:3", "x", "abc"),
]
DOCUMENTS = [("JSON.SET", "j:1", "$", '{"n":10}'), ("JSON.SET", "j:2", "$", '{"n":2,"m":9}')]


@pytest.mark.parametrize(
    "condition",
    [
        "@n<'3'",
        "@n!=10",
        "!exists(@n)",
        "@x>5",
        "startswith(@__key,'d:1') || @alias=='r2'",
        "1",
    ],
)
def test_hashes(both, condition):
    schema = ["SCHEMA", "n", "NUMERIC", "real", "AS", "alias", "TAG"]
    both.load([("FT.CREATE", "i", "FILTER", condition, *schema), *HASHES])
    both("FT.SEARCH", "i", "*", "NOCONTENT", "SORTBY", "n")


@pytest.mark.parametrize("condition", ["@n>5", "@m>5"])
def test_json_documents(both, condition):
    schema = ["SCHEMA", "$.n", "AS", "n", "NUMERIC"]
    both.load([("FT.CREATE", "i", "ON", "JSON", "FILTER", condition, *schema), *DOCUMENTS])
    both("FT.SEARCH", "i", "*", "NOCONTENT")
