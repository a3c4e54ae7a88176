import itertools

import numpy as np
import pytest

from common.schema import VectorOptions
from common.vectors.blobs import comparable, pack_vector, unpack_vectors
from tests.support.waiting import wait_until
from tests.support.wire import ErrorReply


def create(wire, algorithm, dimension, metric="L2", element="FLOAT32"):
    options = f"{algorithm} 6 TYPE {element} DIM {dimension} DISTANCE_METRIC {metric}".split()
    assert wire("FT.CREATE", "index", "SCHEMA", "v", "VECTOR", *options, "n", "NUMERIC") == "OK"


def write(wire, vectors, numbers=None):
    numbers = range(len(vectors)) if numbers is None else numbers
    blobs = (one if isinstance(one, bytes) else one.astype("f4").tobytes() for one in vectors)
    wire.pipeline(("HSET", n, "v", blob, "n", n) for n, blob in zip(numbers, blobs, strict=True))


def command(text, query):
    blob = query if isinstance(query, bytes) else np.array(query, "f4").tobytes()
    return ("FT.SEARCH", "index", text, "PARAMS", 2, "q", blob, "DIALECT", 2, "NOCONTENT")


def nearest(wire, query, k=10, selection="*", attributes=""):
    text = f"{selection}=>[KNN {k} @v $q {attributes}]"
    return list(map(int, wire(*command(text, query), "LIMIT", 0, k)[1:]))


def info(wire):
    reply = wire("FT.INFO", "index")
    return dict(zip(reply[::2], reply[1::2], strict=True))


def recall(wire, vectors, queries, below, attributes=""):
    selection = "*" if below == len(vectors) else f"@n:[0 ({below}]"
    found = 0
    for query in queries:
        keys = nearest(wire, query, 10, selection, f"EF_RUNTIME 10 {attributes}")
        assert len(keys) == 10
        found += len({*keys} & {*np.argsort(((vectors[:below] - query) ** 2).sum(axis=1))[:10]})
    return found / (10 * len(queries))


def test_equal_scores_are_ordered_by_distance(wire):
    create(wire, "FLAT", 1)
    write(wire, np.arange(30).reshape(30, 1))
    total, *keys = wire(*command("*=>[KNN 20 @v $q]", [29]))
    assert (total, list(map(int, keys))) == (20, list(range(29, 19, -1)))


def test_equal_distances_go_to_the_oldest_writes(wire):
    create(wire, "FLAT", 1)
    write(wire, np.ones((40, 1)))
    assert nearest(wire, [0], 7) == list(range(7))


@pytest.mark.parametrize("metric", ["L2", "IP", "COSINE"])
@pytest.mark.parametrize("element", ["FLOAT32", "FLOAT64", "BFLOAT16", "INT8", "UINT8"])
def test_a_scan_of_codes_misses_nothing(single, connect, element, metric):
    """Outliers make the codes coarse, and a common offset makes the distances small beside them."""
    wire, rng = connect(single), np.random.default_rng(3)
    options = VectorOptions("FLAT", element, 96, metric)
    drawn = 40 + 3 * rng.normal(size=(1520, 96))
    drawn[::7, 5] = 120
    blobs = [pack_vector(vector, options) for vector in drawn]
    vectors = comparable(unpack_vectors(b"".join(blobs), options), options).astype(np.float64)
    create(wire, "FLAT", 96, metric, element)
    write(wire, blobs[:1500])
    replies = wire.pipeline(command("*=>[KNN 10 @v $q]", blob) for blob in blobs[1500:])
    for query, blob, reply in zip(vectors[1500:], blobs[1500:], replies, strict=True):
        stored = vectors[:1500]
        exact = ((stored - query) ** 2).sum(axis=1) if metric == "L2" else 1 - stored @ query
        ordered = np.sort(exact)
        np.testing.assert_allclose(exact[list(map(int, reply[1:]))], ordered[:10], 1e-6, 1e-6)
        if ordered[50] > 0 and ordered[50] - ordered[49] > 1e-5 * max(1, ordered[50]):
            radius = (ordered[49] + ordered[50]) / 2
            assert wire(*command(f"@v:[VECTOR_RANGE {radius} $q]", blob))[0] == 50


def test_bad_vectors_are_skipped_and_counted_or_refused(wire):
    create(wire, "HNSW", 2)
    write(wire, [b"short", np.array([1, np.nan]), np.array([1, 2])])
    assert nearest(wire, [0, 0]) == [2]
    assert (info(wire)["num_docs"], info(wire)["hash_indexing_failures"]) == (3, 2)
    for query in (b"short", [np.nan, 0]):
        reply = wire(*command("*=>[KNN 1 @v $q]", query))
        assert isinstance(reply, ErrorReply)
        assert "8" in reply


@pytest.mark.parametrize("order", [(), ("WITHSCORES",), ("SORTBY", "n")])
def test_a_query_that_differs_only_in_its_vector_gets_its_own_answer(wire, order):
    create(wire, "FLAT", 40)
    write(wire, np.arange(30).repeat(40).reshape(30, 40))
    texts = ["*", "@n:[0 99]", "@v:[VECTOR_RANGE 1 $q]"]
    for text, number in itertools.product(texts, (3, 17, 3, 29)):
        reply = wire(*command(f"{text}=>[KNN 1 @v $q]", [number] * 40), *order)
        assert reply[:2] == [1, b"%d" % number]
    for query, complaint in (([np.inf] * 40, "NaN or infinity"), ([1] * 41, "expected size")):
        assert complaint in wire(*command("*=>[KNN 1 @v $q]", query), *order)


def test_a_graph_keeps_its_recall_and_size_and_survives_restarts(start_cluster, connect):
    cluster, rng = start_cluster(1), np.random.default_rng(1)
    wire = connect(cluster)
    vectors, queries = rng.normal(size=(3000, 6)), rng.normal(size=(30, 6))
    create(wire, "HNSW", 6)
    write(wire, vectors)
    assert nearest(wire, vectors[-1], 1) == [2999]
    wait_until(lambda: not info(wire)["indexing"])
    size = float(info(wire)["vector_index_sz_mb"])

    for half in (range(0, 3000, 2), range(1, 3000, 2), range(1500), range(20)):
        vectors[half] = rng.normal(size=(len(half), 6))
        write(wire, vectors[half], half)
        assert nearest(wire, vectors[half[-1]], 1) == [half[-1]]
        wait_until(lambda: not info(wire)["indexing"])
        for below in (3000, 1500, 300, 12):
            assert recall(wire, vectors, queries, below) > 0.95
        assert recall(wire, vectors, queries, 300, "HYBRID_POLICY BATCHES") > 0.95
    assert float(info(wire)["vector_index_sz_mb"]) < 1.5 * size

    cluster.stop()
    (graph,) = cluster.folder.rglob("*.graph")
    for damaged in (False, True):
        if damaged:
            graph.write_bytes(graph.read_bytes()[:-1000])
        saved = graph.read_bytes()
        cluster.start()
        wire = connect(cluster)
        wait_until(lambda: not info(wire)["indexing"])  # noqa: B023
        assert recall(wire, vectors, queries, 3000) > 0.95
        cluster.stop()
        assert (
            (graph.read_bytes() != saved) == ("damaged vector graph" in cluster.output()) == damaged
        )
