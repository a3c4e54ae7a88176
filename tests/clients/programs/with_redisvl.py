import asyncio

import numpy as np
import pytest
from redis.commands.search import reducers
from redisvl.extensions.cache.embeddings import EmbeddingsCache
from redisvl.extensions.cache.llm import SemanticCache
from redisvl.extensions.message_history import MessageHistory, SemanticMessageHistory
from redisvl.extensions.router import Route, SemanticRouter
from redisvl.index import AsyncSearchIndex, SearchIndex
from redisvl.query import (
    AggregateHybridQuery,
    AggregationQuery,
    CountQuery,
    FilterQuery,
    MultiVectorQuery,
    TextQuery,
    Vector,
    VectorQuery,
    VectorRangeQuery,
)
from redisvl.query.filter import Geo, GeoRadius, Num, Tag, Text
from redisvl.utils.vectorize import CustomVectorizer
from stand_ins import URL, embed

FISH = [
    ("herring", "silver fish in cold water", "sea", 30, "10.7,59.9", [1.0, 0.0, 0.0]),
    ("sardine", "small silver fish in warm water", "sea", 20, "-9.1,38.7", [0.9, 0.1, 0.0]),
    ("pike", "green hunter among reeds", "lake", 90, "24.9,60.2", [0.0, 1.0, 0.0]),
    ("trout", "spotted hunter in cold streams", "river-mouth", 45, "10.8,59.8", [0.0, 0.6, 0.8]),
]


def schema(storage, algorithm):
    vector = {"dims": 3, "algorithm": algorithm, "distance_metric": "cosine"}
    return {
        "index": {"name": "fish", "prefix": "fish", "storage_type": storage},
        "fields": [
            {"name": "name", "type": "tag"},
            {"name": "about", "type": "text"},
            {"name": "water", "type": "tag", "attrs": {"index_missing": True}},
            {"name": "length", "type": "numeric", "attrs": {"sortable": True}},
            {"name": "place", "type": "geo"},
            {"name": "shape", "type": "vector", "attrs": vector},
        ],
    }


def documents(storage):
    names = ("name", "about", "water", "length", "place")
    pack = list if storage == "json" else lambda shape: np.array(shape, np.float32).tobytes()
    return [dict(zip(names, row, strict=True), shape=pack(shape)) for *row, shape in FISH]


@pytest.fixture(params=[("hash", "flat"), ("json", "hnsw")], ids=["hash", "json"])
def index(request):
    index = SearchIndex.from_dict(schema(*request.param), redis_url=URL, validate_on_load=True)
    index.create()
    index.load(documents(request.param[0]), id_field="name")
    return index


def names(results):
    return [result["name"] for result in results]


def test_an_index_is_read_back_from_the_server(index):
    found = SearchIndex.from_existing("fish", redis_url=URL)
    assert found.schema.field_names == index.schema.field_names
    assert found.storage_type == index.storage_type
    ours, theirs = (each.schema.fields["shape"].attrs for each in (found, index))
    assert (ours.dims, ours.algorithm) == (3, theirs.algorithm)
    assert found.listall() == ["fish"]
    assert int(found.info()["num_docs"]) == 4
    assert found.fetch("pike")["about"] == "green hunter among reeds"


def test_vector_query_ranks_by_distance(index):
    results = index.query(VectorQuery([1, 0, 0], "shape", ["name"], num_results=2))
    assert names(results) == ["herring", "sardine"]
    assert float(results[1]["vector_distance"]) == pytest.approx(0.00612, abs=1e-4)


def test_vector_query_obeys_its_filter(index):
    query = VectorQuery([1, 0.1, 0], "shape", ["name"], filter_expression=Num("length") > 40)
    assert names(index.query(query)) == ["pike", "trout"]


def test_range_query_keeps_what_is_near(index):
    query = VectorRangeQuery([0, 1, 0], "shape", ["name"], distance_threshold=0.5)
    assert names(index.query(query)) == ["pike", "trout"]


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (Tag("water") == "river-mouth", ["trout"]),
        (Tag("water") != ["sea", "lake"], ["trout"]),
        (Num("length").between(20, 30), ["sardine", "herring"]),
        (Text("about") % "hunt*", ["trout", "pike"]),
        ((Text("about") == "cold") & (Tag("water") == "sea"), ["herring"]),
        ((Num("length") < 25) | (Tag("name") == "pike"), ["sardine", "pike"]),
        (Geo("place") == GeoRadius(10.75, 59.9, 50, "km"), ["herring", "trout"]),
        (Tag("water").is_missing(), []),
    ],
    ids=str,
)
def test_filter_query(index, expression, expected):
    assert names(index.query(FilterQuery(expression, ["name"], sort_by="length"))) == expected
    assert index.query(CountQuery(expression)) == len(expected)


def test_text_query_ranks_by_relevance(index):
    query = TextQuery("cold hunter", "about", return_fields=["name"], stopwords=None)
    found = names(index.query(query))
    assert (found[0], set(found[1:])) == ("trout", {"herring", "pike"})


def test_aggregation_groups(index):
    request = AggregationQuery("*").group_by("@water", reducers.avg("@length").alias("mean"))
    rows = index.aggregate(request.sort_by("@mean")).rows
    assert [row[1::2] for row in rows] == [
        [b"sea", b"25"],
        [b"river-mouth", b"45"],
        [b"lake", b"90"],
    ]


def test_aggregate_hybrid_query_blends_text_and_vector(index):
    query = AggregateHybridQuery(
        "reeds", "about", [0, 1, 0], "shape", return_fields=["name"], stopwords=None
    )
    assert names(index.query(query))[:2] == ["pike", "trout"]


def test_multi_vector_query_weighs_its_vectors(index):
    vectors = [
        Vector(vector=[1.0, 0.0, 0.0], field_name="shape", weight=0.1),
        Vector(vector=[0.0, 0.0, 1.0], field_name="shape", weight=0.9),
    ]
    assert names(index.query(MultiVectorQuery(vectors, return_fields=["name"])))[0] == "trout"


def test_pages_and_batches(index):
    query = FilterQuery(Num("length") > 0, ["name"], sort_by="length")
    pages = [names(page) for page in index.paginate(query, page_size=3)]
    assert pages == [["sardine", "herring", "trout"], ["pike"]]
    batch = [FilterQuery(Tag("name") == name, ["name"]) for name in ("pike", "trout")]
    assert [names(results) for results in index.batch_query(batch)] == [["pike"], ["trout"]]


def test_documents_expire_and_are_dropped(index, server):
    index.expire_keys("fish:pike", 100)
    assert server.ttl("fish:pike") > 0
    assert index.drop_documents(["pike"]) == 1
    index.drop_by_filter(Tag("water") == "sea")
    assert server.keys() == [b"fish:trout"]
    assert index.clear() == 1
    index.delete()
    assert not index.exists()


def test_async_index():
    async def main():
        index = AsyncSearchIndex.from_dict(schema("json", "flat"), redis_url=URL)
        await index.create()
        await index.load(documents("json"), ttl=100)
        results = await index.query(VectorQuery([0, 0, 1], "shape", ["name"], num_results=1))
        await index.disconnect()
        return results

    assert names(asyncio.run(main())) == ["trout"]


def test_semantic_cache_answers_a_similar_prompt(server):
    cache = SemanticCache(
        vectorizer=CustomVectorizer(embed), redis_url=URL, distance_threshold=0.2, ttl=100
    )
    key = cache.store("what is the capital of Norway", "Oslo", metadata={"model": "none"})
    (hit,) = cache.check("what is the capital city of Norway")
    assert (hit["response"], hit["metadata"]) == ("Oslo", {"model": "none"})
    assert 0 < server.ttl(key) <= 100
    assert cache.check("how do herring swim") == []
    cache.clear()
    assert cache.check("what is the capital of Norway") == []


def test_embeddings_cache():
    cache = EmbeddingsCache(redis_url=URL, ttl=100)
    cache.set("herring", "stand-in", [0.5, 0.25])
    assert cache.get("herring", "stand-in")["embedding"] == [0.5, 0.25]
    assert cache.mexists(["herring", "pike"], "stand-in") == [True, False]


def test_message_histories():
    plain = MessageHistory("chat", redis_url=URL)
    plain.store("where do pike live", "in lakes")
    assert plain.get_recent(as_text=True) == ["where do pike live", "in lakes"]
    semantic = SemanticMessageHistory("talk", vectorizer=CustomVectorizer(embed), redis_url=URL)
    semantic.store("where do pike live", "in lakes")
    assert semantic.get_relevant("where do pike hide", as_text=True) == ["where do pike live"]


def test_semantic_router():
    routes = [
        Route(name="fishing", references=["how to catch a pike"]),
        Route(name="cooking", references=["fry herring in butter"]),
    ]
    router = SemanticRouter("topics", routes, CustomVectorizer(embed), redis_url=URL)
    assert router("fry trout in butter").name == "cooking"
    assert router("quarterly tax return").name is None
