"""FT.CREATE's FILTER admits the same documents whether they came before the index or after."""

import pytest

HASHES = [
    ("HSET", "d:1", "n", 10, "m", 9, "real", "R1", "x", "007"),
    ("HSET", "d:2", "n", "20.0", "m", 100, "real", "r2", "x", 3.5),
    ("HSET", "d:3", "x", "abc"),
]
DOCUMENTS = [("JSON.SET", "d:1", "$", '{"n":10}'), ("JSON.SET", "d:2", "$", '{"n":2,"m":9}')]
ON_HASHES = ("HASH", "n NUMERIC m NUMERIC real AS alias TAG", HASHES)
ON_JSON = ("JSON", "$.n AS n NUMERIC", DOCUMENTS)


@pytest.mark.parametrize(
    ("setting", "condition", "admitted"),
    [
        (ON_HASHES, "@n>@m", [1]),
        (ON_HASHES, "@n!=10", [2]),
        (ON_HASHES, "!exists(@n)", [3]),
        (ON_HASHES, "@x>5", [1]),
        (ON_HASHES, "startswith(@__key,'d:3') || @alias=='r2'", [2, 3]),
        (ON_HASHES, "1", [1, 2, 3]),
        (ON_JSON, "@n>5", [1]),
        (ON_JSON, "@m>5", []),
    ],
)
def test_a_filter_admits_the_documents_that_it_is_true_for(wire, setting, condition, admitted):
    kind, schema, writes = setting
    definition = ("ON", kind, "FILTER", condition, "SCHEMA", *schema.split())
    wire.pipeline(
        [("FT.CREATE", "before", *definition), *writes, ("FT.CREATE", "after", *definition)]
    )
    for index in ("before", "after"):
        assert sorted(wire("FT.SEARCH", index, "*", "NOCONTENT")[1:]) == [
            b"d:%d" % n for n in admitted
        ]
