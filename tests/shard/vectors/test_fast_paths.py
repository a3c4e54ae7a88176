"""Codes, sieves, the graph's walker and the reply's kernel, against measuring everything."""

import asyncio
import struct
from types import SimpleNamespace

import numpy as np
import orjson
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from common.columns.values import format_number
from common.generated.query_pb2 import Nearest, VectorRange
from common.generated.search_pb2 import Hits, Statistics
from common.jit.define import span
from common.records import Kind, Row
from common.resp import bulk
from common.schema import Field, FieldType, Schema, VectorOptions
from common.settings import Settings
from common.vectors.blobs import pack_vector
from coordinator.search.request import plan_search
from shard.index.snapshot import LiveSegment, Snapshot
from shard.kernels import ranking
from shard.search.fetching import Fetcher
from shard.search.matching import Matcher
from shard.search.near import NearSearch
from shard.search.ordering import order_matches
from shard.search.writing import UNSCORED, HitWriter
from shard.vectors import Wanted, scan, searcher_of, within_range
from shard.vectors.graph import Graph
from tests.support.segments import rows_of, segment_of

SIZE = 900
PARTS = [slice(0, 600), slice(600, 890), slice(890, SIZE)]


def schema_of(options, on_json=False):
    vector = Field(
        0,
        name=b"v",
        identifier=b"$.v[*]" if on_json else b"v",
        type=FieldType.VECTOR,
        vector=options,
    )
    fields = (vector,) if on_json else (vector, Field(1, b"tag", b"tag", FieldType.TAG))
    return Schema(b"index", 1, fields, on_json=on_json)


def worn(schema, rows, rng, graph=None):
    """Three segments, with a tenth of the documents deleted."""
    alive = rng.random(SIZE) < 0.9
    live = tuple(LiveSegment.of(segment_of(rows[part], schema), alive[part]) for part in PARTS)
    followers = {0: SimpleNamespace(graph=graph, turn=asyncio.Lock())} if graph else {}
    return Snapshot(schema, live, False, SimpleNamespace(by_field=followers)), alive


def hashes(vectors, options):
    return rows_of(
        {b"v": pack_vector(vector, options), b"tag": b"t%d" % (number % 3), b"note": b"n"}
        for number, vector in enumerate(vectors)
    )


def nearest(snapshot, blob, k, allowed=None, **clause):
    wanted = Wanted.of(Nearest(vector=blob, k=k, **clause), snapshot.schema)
    hits = asyncio.run(searcher_of(snapshot, 0).nearest(wanted, allowed)).hits
    numbers = [PARTS[hit[ranking.SEGMENT]].start + hit[ranking.DOCUMENT] for hit in hits.tolist()]
    return numbers, hits[:, ranking.SCORE].view(np.float64).tolist()


@pytest.mark.parametrize("metric", ["L2", "IP", "COSINE"])
@pytest.mark.parametrize("element", ["FLOAT32", "FLOAT64"])
def test_a_sieve_keeps_what_measuring_every_vector_does(monkeypatch, element, metric):
    rng = np.random.default_rng(4)
    scales = [1, 1, 1e-25, 1e18, 1e30] + [1e-200, 1e200] * (element == "FLOAT64")
    for dimension, scale in zip([1, 3, 32, 33, 70, 5, 9], scales, strict=False):
        options = VectorOptions("FLAT", element, dimension, metric)
        vectors = scale * np.round(rng.normal(2, 1, (SIZE + 5, dimension)), 1)
        snapshot, _ = worn(schema_of(options), hashes(vectors[:SIZE], options), rng)
        for query, k in zip(vectors[SIZE:], [1, 2, 10, 300, 5000], strict=True):
            blob, found = pack_vector(query, options), []
            for few in (0, 1 << 40):
                monkeypatch.setattr(scan, "_FEW_ELEMENTS", few)
                numbers, distances = nearest(snapshot, blob, k)
                within = within_range(snapshot, VectorRange(vector=blob, radius=distances[-1]))
                found.append((numbers, distances, [docs.tolist() for docs, _ in within]))
            assert found[0] == found[1], (dimension, scale, k)
            assert len(numbers) == min(k, snapshot.documents) <= sum(map(len, found[0][2]))
            ranks = list(zip(distances, numbers, strict=True))
            assert ranks == sorted(ranks)


def test_a_document_is_as_near_as_its_nearest_vector(monkeypatch):
    monkeypatch.setattr(scan, "_FEW_ELEMENTS", 0)
    rng, options = np.random.default_rng(5), VectorOptions("FLAT", "FLOAT32", 7, "L2")
    documents = [rng.integers(-9, 9, (rng.integers(0, 5), 7)) for _ in range(SIZE)]
    rows = [
        Row(number, b"key:%d" % number, 0, Kind.JSON, orjson.dumps({"v": own.tolist()}), number)
        for number, own in enumerate(documents)
    ]
    snapshot, alive = worn(schema_of(options, on_json=True), rows, rng)
    for query in rng.integers(-9, 9, (10, 7)):
        exact = sorted(
            (((own - query) ** 2).sum(axis=1).min(), number)
            for number, own in enumerate(documents)
            if len(own) and alive[number]
        )
        numbers, distances = nearest(snapshot, pack_vector(query, options), 25)
        assert list(zip(distances, numbers, strict=True)) == exact[:25]


@pytest.mark.parametrize("narrow", [False, True])
@pytest.mark.parametrize("metric", ["L2", "IP"])
def test_a_walk_finds_as_much_as_faiss_does(monkeypatch, metric, narrow):
    """The graph lacks the last rows, and holds deleted ones."""
    rng, options = np.random.default_rng(6), VectorOptions("HNSW", "FLOAT32", 40, metric, m=6)
    vectors = rng.normal(size=(SIZE + 60, 40)).astype(np.float32)
    graph = Graph.empty(options, narrow)
    for batch in np.array_split(np.arange(SIZE - 20), 5):
        graph.add(batch, vectors[batch], 1)
    snapshot, alive = worn(schema_of(options), hashes(vectors[:SIZE], options), rng, graph)
    even = [np.flatnonzero(alive[part][::2]).astype(np.int32) * 2 for part in PARTS]
    searches, search = [], graph.search
    monkeypatch.setattr(graph, "search", lambda *given: searches.append(1) or search(*given))
    for allowed, wanted in ((None, alive), (even, alive & (np.arange(SIZE) % 2 == 0))):
        recalls = []
        for graph.walker.is_ready in (True, False):
            found = 0
            for query in vectors[SIZE:]:
                blob, clause = query.tobytes(), {"ef_runtime": 30, "policy": Nearest.GRAPH}
                numbers, distances = nearest(snapshot, blob, 10, allowed, **clause)
                every = nearest(snapshot, blob, SIZE, allowed, policy=Nearest.EXACT)
                assert len(set(numbers)) == 10
                assert wanted[numbers].all()
                assert distances == [every[1][every[0].index(number)] for number in numbers]
                found += len({*numbers} & {*every[0][:10]})
            recalls.append(found / 600)
        assert 0.7 < recalls[1] - 0.02 < recalls[0] < 1
    assert len(searches) == 2 * 60  # none while the walker was ready


@pytest.mark.parametrize("coarse", ["offset", "alike"])
def test_a_minority_whose_codes_are_too_coarse_keeps_its_recall(coarse):
    rng, options = np.random.default_rng(7), VectorOptions("HNSW", "FLOAT32", 12, "L2")
    vectors = rng.normal(size=(SIZE + 90, 12)).astype(np.float32)
    if coarse == "offset":
        vectors[::3, 0] += 2000
    else:
        vectors[::3] = vectors[1] + 0.002 * vectors[::3]
    graph = Graph.empty(options, False)
    graph.add(np.arange(SIZE), vectors[:SIZE], 1)
    snapshot, _ = worn(schema_of(options), hashes(vectors[:SIZE], options), rng, graph)
    found = 0
    for query in vectors[SIZE::3]:
        walked, exact = (
            nearest(snapshot, query.tobytes(), 10, policy=policy)[0]
            for policy in (Nearest.GRAPH, Nearest.EXACT)
        )
        found += len({*walked} & {*exact})
    assert found > 0.95 * 300


@pytest.mark.parametrize("metric", ["L2", "IP"])
def test_bounds_allow_for_the_rounding_of_a_long_sum(monkeypatch, metric):
    """These vectors' codes are exact, so the rounding is all the doubt that there is."""
    options, found = VectorOptions("FLAT", "FLOAT32", 8192, metric), []
    vectors = np.linspace(1, 1.001, SIZE).repeat(8192).reshape(SIZE, -1)
    snapshot, _ = worn(schema_of(options), hashes(vectors, options), np.random.default_rng(9))
    for few in (0, 1 << 40):
        monkeypatch.setattr(scan, "_FEW_ELEMENTS", few)
        blobs = [pack_vector(np.full(8192, number / 7), options) for number in range(-6, 6)]
        found.append([nearest(snapshot, blob, 3) for blob in blobs])
    assert found[0] == found[1]


@pytest.mark.parametrize("selection", ["*", "@tag:{t1}"])
@pytest.mark.parametrize(
    "options",
    [
        "SORTBY d NOCONTENT",
        "SORTBY d RETURN 1 d",
        "SORTBY d RETURN 3 note d absent",
        "SORTBY d RETURN 4 note d AS other",
        "SORTBY d RETURN 3 note AS d",
        "SORTBY d RETURN 1 tag",
        "SORTBY d WITHSORTKEYS",
        "RETURN 2 tag d WITHSCORES",
    ],
)
def test_the_nearest_are_written_as_any_hits_are(selection, options):
    rng, vector = np.random.default_rng(8), VectorOptions("FLAT", "FLOAT32", 5, "IP")
    vectors = rng.normal(size=(SIZE + 10, 5)) * 10.0 ** rng.integers(-4, 5, (SIZE + 10, 1))
    snapshot, _ = worn(schema := schema_of(vector), hashes(vectors[:SIZE], vector), rng)
    for query in vectors[SIZE:]:
        words = ["FT.SEARCH", "index", f"{selection}=>[KNN 12 @v $q AS d]", *options.split()]
        args = [*map(str.encode, words), *b"DIALECT 2 PARAMS 2 q".split()]
        plan = plan_search([*args, pack_vector(query, vector)], schema, Settings()).plan
        matcher = Matcher(plan.query, plan.scoring if plan.HasField("scoring") else None)
        if not (near := NearSearch.suited(plan, schema, matcher)):
            assert selection != "*"
            assert not plan.sort
            continue
        fetcher, call = Fetcher(plan, schema, matcher), SimpleNamespace(check=lambda: None)
        plain = order_matches(
            plan, snapshot, asyncio.run(matcher.match(None, snapshot, call)), [b"d"]
        )
        fetcher.fill(plain, snapshot)
        if isinstance(found := near.run_inline(snapshot), bytes):
            quick = Hits.FromString(found)
        else:
            fetcher.fill(found, snapshot)
            quick = found.hits
        assert sorted(quick.orders) == quick.orders == quick.nearness
        for name in ("total", "keys", "nearness", "fields", "scores", "sort_keys"):
            assert getattr(quick, name) == getattr(plain.hits, name), name
        assert Statistics.FromString(quick.statistics) == Statistics.FromString(
            plain.hits.statistics
        )


ONE_DOCUMENT = Snapshot(
    None, (LiveSegment.of(segment_of(rows_of([{b"title": b"x"}]))),), False, None
)


@settings(max_examples=1000)
@given(st.floats(allow_nan=False) | st.floats(-1e6, 1e6) | st.floats(2**-12, 2**20, width=32))
@example(0.99999999999995)
@example(99999999999.96)
@example(16384.001953125)
@example(16384.00390625)
@example(-(2.0**63))
def test_a_distance_is_written_as_python_writes_it_or_not_at_all(distance):
    summary, heap = np.ones(2, np.int64), np.zeros(ranking.HIT, np.int64)
    heap.view(np.float64)[ranking.SCORE] = distance
    writer = HitWriter(UNSCORED, distance=b"d")
    if message := writer.write_inline(ONE_DOCUMENT, span(summary) + span(heap)):
        assert Hits.FromString(message).fields == [
            b"*2\r\n" + bulk(b"d") + bulk(format_number(distance))
        ]
    elif 0.1 <= abs(distance) < 1e11:
        assert struct.unpack("f", struct.pack("f", distance)) != (distance,)
