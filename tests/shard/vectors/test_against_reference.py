import json

import numpy as np
import pytest

from common.schema import VectorOptions
from common.vectors.blobs import pack_vector

L2 = "TYPE FLOAT32 DIM 2 DISTANCE_METRIC L2"
POINT = np.array([1, 1.1], "f4").tobytes()


def search(query, vector=POINT):
    return ("FT.SEARCH", "index", query, "PARAMS", 2, "v", vector, "DIALECT", 2)


@pytest.fixture(params=["FLAT", "HNSW"])
def points(request, both):
    """One vector field only: the reference counts several as the repeats of a word."""
    schema = f"f VECTOR {request.param} 6 {L2} tag TAG text TEXT n NUMERIC SORTABLE"
    blobs = [np.array([n, n % 3], "f4").tobytes() for n in range(12)]
    both.load(
        [("FT.CREATE", "index", "SCHEMA", *schema.split())]
        + [
            ("HSET", f"k{n}", "f", blob, "tag", "xy"[n % 2], "text", "ab cd", "n", -n)
            for n, blob in enumerate(blobs)
        ]
    )


def test_wrong_field_options_get_the_references_errors(both):
    wrong = ["", "X", "FLAT", "FLAT x", "FLAT 0", "FLAT -2", f"FLAT 5 {L2}", f"FLAT 8 {L2}"]
    wrong += ["FLAT 4 TYPE FLOAT32 DIM 2", "HNSW 4 TYPE FLOAT32 DISTANCE_METRIC IP"]
    for algorithm in ("FLAT", "HNSW"):
        pairs = ["TYPE X", "DIM 0", "DIM x", "DIM", "DISTANCE_METRIC x", "INITIAL_CAP -1", "FOO 1"]
        pairs += ["M 0", "BLOCK_SIZE 0", "EF_CONSTRUCTION 0", "EF_RUNTIME 0", "EPSILON -1"]
        wrong += [f"{algorithm} 8 {L2} {pair}" for pair in pairs]
    for options in wrong:
        assert both("FT.CREATE", "index", "SCHEMA", "v", "VECTOR", *options.split()) != "OK"


def test_clause_attributes_are_taken_or_refused_alike(both, points):
    attributes = ["EF_RUNTIME 5", "EF_RUNTIME 0", "EF_RUNTIME x", "EPSILON 0.1", "FOO 1"]
    attributes += ["BATCH_SIZE 2", "BATCH_SIZE 0", "HYBRID_POLICY BATCHES", "HYBRID_POLICY x"]
    attributes += ["HYBRID_POLICY ADHOC_BF", "EF_RUNTIME 5 EF_RUNTIME 6"]
    attributes += [f"HYBRID_POLICY ADHOC_BF {name} 2" for name in ("BATCH_SIZE", "EF_RUNTIME")]
    for attribute in attributes:
        for selection in ("*", "@tag:{x}"):
            both(*search(f"{selection}=>[KNN 1 @f $v {attribute}]"), "NOCONTENT")
    for attribute in ["epsilon:0.1", "epsilon:0", "ef_runtime:3", "batch_size:3", "foo:1"]:
        both(*search(f"@f:[VECTOR_RANGE 2 $v]=>{{${attribute}}}"), "NOCONTENT")
    both(*search("*=>[KNN 1 @f $v]", b"abc"))
    both(*search("@f:[VECTOR_RANGE 1 $v]", b"abc"))
    both(*search("@f:[VECTOR_RANGE -1 $v]"))


def test_replies_have_the_references_shape(both, points):
    nearest = "=>[KNN 4 @f $v AS d]"
    near = "@f:[VECTOR_RANGE 20 $v]"
    for query in ("*" + nearest, "@tag:{y}" + nearest, "(ab cd)" + nearest, f"({near}){nearest}"):
        returned = ("RETURN", 3, "tag", "d", "n")
        both(*search(query), "WITHSCORES", "SORTBY", "d", *returned, tolerance=1e-6)
        both(*search(query), "SORTBY", "d", "DESC", "LIMIT", 1, 2, "NOCONTENT")
        both(*search(query), "SORTBY", "n", "RETURN", 1, "n")
    both(*search("*=>[KNN 0 @f $v]"))
    both(*search("*=>[KNN 99 @f $v]"), "SORTBY", "__f_score", "NOCONTENT")
    for query in (near, f"{near} @tag:{{x}}", f"@n:[-inf -9] | {near}", f"ab -{near}"):
        both(*search(query), "WITHSCORES", "NOCONTENT")
    yielding = f"{near}=>{{$yield_distance_as: d}}"
    both(*search(yielding), "SORTBY", "d", "RETURN", 1, "d", tolerance=1e-6)
    both("FT.AGGREGATE", *search("*" + nearest)[1:], "SORTBY", 1, "@d", tolerance=1e-6)


def test_a_filter_is_scored_wherever_withscores_stands(both, points):
    """The reference gives 0 when it follows a SORTBY on the distance."""
    command = (*search("(ab cd)=>[KNN 4 @f $v AS d]"), "NOCONTENT")
    expected = both(*command, "WITHSCORES", "SORTBY", "d")
    assert both.shoal(*command, "SORTBY", "d", "WITHSCORES") == expected


@pytest.mark.parametrize("metric", ["L2", "IP", "COSINE"])
@pytest.mark.parametrize("element", ["FLOAT32", "FLOAT64", "FLOAT16", "BFLOAT16"])
def test_distances_are_the_references(both, element, metric):
    options = VectorOptions("FLAT", element, 20, metric)
    query, *blobs = (
        pack_vector(v, options) for v in np.random.default_rng(5).normal(size=(31, 20))
    )
    schema = f"SCHEMA v VECTOR FLAT 6 TYPE {element} DIM 20 DISTANCE_METRIC {metric}".split()
    both.load(
        [("FT.CREATE", "index", *schema), *(("HSET", n, "v", b) for n, b in enumerate(blobs))]
    )
    options = ("SORTBY", "d", "RETURN", 1, "d")
    both(*search("*=>[KNN 5 @v $v AS d]", query), *options, tolerance=1e-5)


def test_a_json_document_is_as_near_as_its_nearest_vector(both):
    schema = f"ON JSON SCHEMA $.v[*] AS v VECTOR FLAT 6 {L2}".split()
    documents = [{"v": [[n, 9], [1, n + 1], [1, n + 1.5]]} for n in range(6)]
    writes = [("JSON.SET", f"k{n}", "$", json.dumps(one)) for n, one in enumerate(documents)]
    both.load([("FT.CREATE", "index", *schema), *writes])
    both(*search("*=>[KNN 4 @v $v AS d]"), "SORTBY", "d", "RETURN", 1, "d", tolerance=1e-6)
