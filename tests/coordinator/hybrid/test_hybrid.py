"""FT.HYBRID, which the reference lacks, against FT.SEARCH's own rankings fused by hand."""

import math
import random
import struct
import warnings

import pytest
import redis
from redis.commands.search.aggregation import Cursor
from redis.commands.search.hybrid_query import (
    HybridCursorQuery,
    HybridPostProcessingConfig,
    HybridQuery,
    HybridSearchQuery,
    HybridVsimQuery,
)

WORDS = ["reed", "pike", "weir", "moss", "carp"]
NEAR = struct.pack("2f", 3.25, 1.5)
SCHEMA = "t TEXT g TAG n NUMERIC " + " ".join(
    f"{name} VECTOR {algorithm} 6 TYPE FLOAT32 DIM 2 DISTANCE_METRIC {metric}"
    for name, algorithm, metric in (("v", "FLAT", "L2"), ("angle", "HNSW", "COSINE"))
)


def fill(wire):
    rng = random.Random(5)
    commands = [("FT.CREATE", "i", "SCHEMA", *SCHEMA.split())]
    for number in range(60):
        text = " ".join(rng.choices(WORDS, k=rng.randint(1, 6)))
        vector = struct.pack("2f", rng.randint(1, 9), rng.randint(1, 9))
        fields = ("t", text, "g", "ab"[number % 2], "n", number, "v", vector, "angle", vector)
        commands.append(("HSET", f"d:{number}", *fields))
    wire.pipeline(commands)
    return wire


@pytest.fixture
def wire(shoal, connect):
    return fill(connect(shoal, 3))


def hybrid(wire, text):
    return wire("FT.HYBRID", "i", *text.split(), "PARAMS", 2, "q", NEAR)


def by_text(wire, count, scorer="BM25STD"):
    options = f"SCORER {scorer} WITHSCORES NOCONTENT LIMIT 0 {count}".split()
    return {h["id"]: h["score"] for h in wire("FT.SEARCH", "i", "pike", *options)["results"]}


def by_distance(wire, query):
    options = ("SORTBY", "d", "LIMIT", 0, 60, "DIALECT", 2, "PARAMS", 2, "q", NEAR)
    hits = wire("FT.SEARCH", "i", query, *options)["results"]
    return {hit["id"]: float(hit["extra_attributes"][b"d"]) for hit in hits}


def best_first(scores):
    return sorted(scores.items(), key=lambda pair: (-pair[1], int(pair[0][2:])))


def assert_ranking(reply, scores, count):
    expected = best_first(scores)[:count]
    assert reply["total_results"] == len(scores)
    assert [row[b"__key"] for row in reply["results"]] == [key for key, _ in expected]
    given = [float(row[b"__score"]) for row in reply["results"]]
    assert given == pytest.approx([score for _, score in expected], rel=1e-6)


@pytest.mark.parametrize("server", ["single", "shoal"])
@pytest.mark.parametrize(
    ("clauses", "window", "k", "constant"),
    [
        ("", 20, 10, 60),
        ("KNN 2 K 30", 30, 30, 60),
        ("KNN 2 K 30 COMBINE RRF 4 WINDOW 7 CONSTANT 0.5", 7, 7, 0.5),
        ("COMBINE RRF", 20, 10, 60),
    ],
)
def test_rrf_adds_up_cluster_wide_ranks(request, connect, server, clauses, window, k, constant):
    wire = fill(connect(request.getfixturevalue(server), 3))
    scores = {}
    for ranking in (by_text(wire, window), by_distance(wire, f"*=>[KNN {k} @v $q AS d]")):
        for rank, key in enumerate(ranking, 1):
            scores[key] = scores.get(key, 0) + 1 / (constant + rank)
    assert_ranking(hybrid(wire, f"SEARCH pike VSIM @v $q {clauses}"), scores, 10)


@pytest.mark.parametrize(
    ("clause", "query", "similarity"),
    [
        ("@v $q KNN 2 K 5 FILTER @g:{a}", "@g:{a}=>[KNN 5 @v $q AS d]", lambda d: 1 / (1 + d)),
        ("@angle $q KNN 4 K 60 EF_RUNTIME 99", "*=>[KNN 60 @angle $q AS d]", lambda d: 1 - d / 2),
        (
            "@v $q RANGE 2 RADIUS 9 FILTER @g:{b}",
            "@g:{b} @v:[VECTOR_RANGE 9 $q]=>{$YIELD_DISTANCE_AS: d}",
            lambda d: 1 / (1 + d),
        ),
    ],
)
def test_linear_weighs_the_scores(wire, clause, query, similarity):
    scores = {key: 0.25 * score for key, score in by_text(wire, 60, "TFIDF").items()}
    for key, distance in by_distance(wire, query).items():
        scores[key] = scores.get(key, 0) + 2 * similarity(distance)
    combine = "COMBINE LINEAR 6 ALPHA 0.25 BETA 2 WINDOW 60 LIMIT 0 15"
    assert_ranking(hybrid(wire, f"SEARCH pike SCORER TFIDF VSIM {clause} {combine}"), scores, 15)


@pytest.mark.parametrize("scorer", ["BM25STD", "TFIDF", "TFIDF.DOCNORM", "DISMAX", "BM25"])
@pytest.mark.parametrize("tags", ["@g:{a}", "@g:{a|b}", "@g:{w'?'}"])
def test_tags_add_nothing_to_the_text_score(wire, scorer, tags):
    clauses = f"SEARCH {tags} SCORER {scorer} YIELD_SCORE_AS text VSIM @v $q LIMIT 0 99"
    rows = hybrid(wire, clauses)["results"]
    assert [row[b"text"] for row in rows if b"text" in row] == [b"0"] * 20


def test_words_beside_a_tag_keep_their_score(wire):
    clauses = ("SEARCH", "pike @g:{a}", "YIELD_SCORE_AS", "text", "VSIM", "@v", NEAR)
    rows = wire("FT.HYBRID", "i", *clauses, "COMBINE", "RRF", 2, "WINDOW", 60, "LIMIT", 0, 99)
    scores = {row[b"__key"]: float(row[b"text"]) for row in rows["results"] if b"text" in row}
    even = {key: score for key, score in by_text(wire, 60).items() if int(key[2:]) % 2 == 0}
    assert scores == pytest.approx(even)


def test_each_score_can_be_yielded(wire):
    text, near = by_text(wire, 20), by_distance(wire, "*=>[KNN 10 @v $q AS d]")
    reply = hybrid(
        wire,
        "SEARCH pike SCORER BM25STD.TANH YIELD_SCORE_AS ts VSIM @v $q YIELD_SCORE_AS vs "
        "COMBINE RRF 2 YIELD_SCORE_AS both LIMIT 0 99",
    )
    assert len(reply["results"]) == len(text | near)
    for row in reply["results"]:
        key = row.pop(b"__key")
        assert float(row.pop(b"both")) > 0
        expected = {b"ts": math.tanh(text[key] / 4)} if key in text else {}
        expected |= {b"vs": 1 / (1 + near[key])} if key in near else {}
        assert {name: float(value) for name, value in row.items()} == pytest.approx(expected)


def test_steps_run_on_the_fused_rows(wire):
    start = "SEARCH pike VSIM @v $q"
    fused = hybrid(wire, f"{start} LIMIT 0 99")["results"]
    numbers = [int(row[b"__key"][2:]) for row in fused]
    reply = hybrid(wire, f"{start} LOAD 2 @n @__score APPLY @n*2 AS x FILTER @n>20 LIMIT 1 3")
    kept = [(n, row[b"__score"]) for n, row in zip(numbers, fused, strict=True) if n > 20]
    assert reply["total_results"] == len(kept)
    assert reply["results"] == [
        {b"n": b"%d" % n, b"__score": score, b"x": b"%d" % (2 * n)} for n, score in kept[1:4]
    ]
    reply = hybrid(wire, f"{start} GROUPBY 1 @g REDUCE MAX 1 @n AS top SORTBY 2 @g DESC")
    tops = [max(n for n in numbers if n % 2 == odd) for odd in (1, 0)]
    assert [int(row[b"top"]) for row in reply["results"]] == tops
    assert len(hybrid(wire, f"{start} SORTBY 1 @n")["results"]) == 10
    (row,) = hybrid(wire, f"{start} LOAD * LIMIT 0 1")["results"]
    assert row == wire("HGETALL", fused[0][b"__key"])


def test_nothing_found_is_an_empty_result(wire):
    reply = hybrid(wire, "SEARCH absent VSIM @v $q FILTER @g:{z} LOAD 1 @n EXPLAINSCORE")
    assert (reply["total_results"], reply["results"], reply["warnings"]) == (0, [], [])


def test_a_score_can_be_explained(wire):
    (row,) = hybrid(wire, "SEARCH absent VSIM @v $q KNN 2 K 1 EXPLAINSCORE")["results"]
    score, (heading, (text, vector)) = row[b"score"]
    assert (score, row[b"__score"]) == (1 / 61, b"0.016393442623")
    assert heading == b"final score 0.016393442623 by RRF, the sum of 1 / (60 + rank)"
    assert text == b"text: no match (BM25STD)"
    assert vector.startswith(b"vector rank 1, score 0.")


@pytest.mark.parametrize("protocol", [2, 3])
def test_redis_py_reads_the_replies(wire, shoal, protocol):
    with (
        warnings.catch_warnings(action="ignore"),
        redis.Redis("127.0.0.1", shoal.port, protocol=protocol, legacy_responses=False) as client,
    ):
        index, query = (
            client.ft("i"),
            HybridQuery(HybridSearchQuery("pike"), HybridVsimQuery("@v", NEAR)),
        )
        steps = HybridPostProcessingConfig().load("@__key", "@g").limit(0, 2)
        result = index.hybrid_search(query, post_processing=steps, timeout=60_000)
        expected = hybrid(wire, "SEARCH pike VSIM @v $q")
        assert result.total_results == expected["total_results"]
        assert [row["__key"] for row in result.results] == [
            row[b"__key"] for row in expected["results"][:2]
        ]
        assert result.execution_time > 0
        cursors = index.hybrid_search(query, cursor=HybridCursorQuery(count=15))
        pages = [
            index.aggregate(Cursor(n)) for n in (cursors.search_cursor_id, cursors.vsim_cursor_id)
        ]
        assert [len(page.rows) for page in pages] == [15, 10]


def test_mistakes_are_named(wire):
    for clauses, error in {
        "VSIM @v $q": "SEARCH is required",
        "SEARCH a": "VSIM is required",
        "SEARCH a SCORER nope VSIM @v $q": "No such scorer nope",
        "SEARCH *=>[KNN\t1\t@v\t$q] VSIM @v $q": "not allowed in FT.HYBRID SEARCH",
        "SEARCH a VSIM v $q": "Missing @ prefix",
        "SEARCH a VSIM @t $q": "`t` is not a VECTOR field",
        "SEARCH a VSIM @v $other": "No such parameter `other`",
        "SEARCH a VSIM @v abc": "expected size (8)",
        "SEARCH a VSIM @v $q KNN 0": "Bad arguments for K",
        "SEARCH a VSIM @v $q KNN 2 K 0": "Bad arguments for K",
        "SEARCH a VSIM @v $q KNN 2 K 2000000": "exceeds maximum",
        "SEARCH a VSIM @v $q KNN 4 K 1 K 2": "K is given twice",
        "SEARCH a VSIM @v $q KNN 4 K 1 EF_RUNTIME 2": "Invalid option",
        "SEARCH a VSIM @v $q RANGE 2 RADIUS -1": "negative radius",
        "SEARCH a VSIM @v $q COMBINE MAX 0": "neither RRF nor LINEAR",
        "SEARCH a VSIM @v $q COMBINE RRF 2 ALPHA 1": "Unknown argument `ALPHA`",
        "SEARCH a VSIM @v $q COMBINE RRF 2 CONSTANT -1": "cannot be negative",
        "SEARCH a VSIM @v $q COMBINE LINEAR 2 BETA inf": "must be finite",
        "SEARCH a YIELD_SCORE_AS s VSIM @v $q YIELD_SCORE_AS s": "more than once",
        "SEARCH a VSIM @v $q LIMIT 5 0": "must be 0",
        "SEARCH a VSIM @v $q SORTBY 1 @nope": "`nope` not loaded",
        "SEARCH a VSIM @v $q GROUPBY 0 EXPLAINSCORE": "EXPLAINSCORE",
        "SEARCH a VSIM @v $q LIMIT 0 1 WITHCURSOR": "WITHCURSOR",
        "SEARCH a VSIM @v $q bogus": "Unknown argument `bogus`",
    }.items():
        words = [word.replace("\t", " ") for word in clauses.split(" ")]
        assert error in wire("FT.HYBRID", "i", *words, "PARAMS", 2, "q", NEAR), clauses
    assert wire("FT.HYBRID", "nope", "SEARCH", "a") == "nope: no such index"
