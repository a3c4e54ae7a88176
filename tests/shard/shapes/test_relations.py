import json

import pytest

SQUARE = "POLYGON((0 0,0 10,10 10,10 0,0 0))"
SHAPES = [
    *("POINT(0 0)", "POINT(5 5)", "POINT (0 5)", "POINT(5 10.02)", "POINT(179.5 1)", SQUARE),
    *("POLYGON((10 0,10 10,20 10,10 0))", "POLYGON((2 2,3 2,3 3))", "POINT(-179.5 1)"),
    "POLYGON((-5 -5,-5 15,15 15,15 -5,-5 -5),(4 4,6 4,6 6,4 6,4 4))",
]


def search(relation, wkt):
    query = f"@shape:[{relation} $wkt]"
    return ("FT.SEARCH", "index", query, "PARAMS", 2, "wkt", wkt, "DIALECT", 3, "NOCONTENT")


@pytest.mark.parametrize("system", ["FLAT", "SPHERICAL"])
@pytest.mark.parametrize("on_json", [False, True])
def test_relations_are_the_references(both, system, on_json):
    field = ("ON", "JSON", "SCHEMA", "$.s", "AS", "shape") if on_json else ("SCHEMA", "shape")
    both.load([("FT.CREATE", "index", *field, "GEOSHAPE", system)])
    both.load(
        ("JSON.SET", n, "$", json.dumps({"s": wkt})) if on_json else ("HSET", n, "shape", wkt)
        for n, wkt in enumerate(SHAPES)
    )
    across = "POLYGON((179 0,179 2,-179 2,-179 0,179 0))"
    for wkt in (SQUARE, "POINT(5 5)", "POINT(0 5)", "POLYGON((1 1,1 3,4 3,4 1,1 1))", across):
        for relation in ("WITHIN", "CONTAINS", "INTERSECTS", "DISJOINT"):
            both(*search(relation, wkt))
    for wkt in ("", "LINESTRING(0 0,1 1)", "point(1 2)", "POLYGON((0 0,0 1,0 0))"):
        both(*search("WITHIN", wkt))


def test_a_spherical_polygon_may_surround_a_pole(wire):
    wire("FT.CREATE", "index", "SCHEMA", "shape", "GEOSHAPE")
    wire.pipeline(
        [("HSET", "in", "shape", "POINT(-100 88)"), ("HSET", "out", "shape", "POINT(9 60)")]
    )
    assert wire(*search("WITHIN", "POLYGON((0 80,90 80,180 80,-90 80,0 80))")) == [1, b"in"]


def test_a_bad_shape_skips_only_its_field(wire):
    wire("FT.CREATE", "index", "SCHEMA", "shape", "GEOSHAPE", "FLAT", "text", "TEXT")
    wire("HSET", "bowtie", "shape", "POLYGON((0 0,1 1,0 1,1 0,0 0))", "text", "kept")
    assert wire("FT.SEARCH", "index", "kept", "NOCONTENT") == [1, b"bowtie"]
    assert wire(*search("INTERSECTS", SQUARE)) == [0]
    assert "Self-intersection" in repr(wire("FT.INFO", "index"))
