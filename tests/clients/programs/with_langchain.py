import pytest
from langchain_core.embeddings import Embeddings
from langchain_core.outputs import Generation
from langchain_redis import (
    RedisCache,
    RedisChatMessageHistory,
    RedisSemanticCache,
    RedisVectorStore,
)
from redisvl.query.filter import Num, Tag
from stand_ins import URL, embed

NOTES = {
    "herring": ("herring swim in cold seas", {"water": "salt", "length": 30}),
    "pike": ("pike hunt in quiet lakes", {"water": "fresh", "length": 90}),
    "trout": ("trout swim in cold streams", {"water": "fresh", "length": 45}),
}


class StandInEmbeddings(Embeddings):
    def embed_documents(self, texts):
        return [embed(text) for text in texts]

    def embed_query(self, text):
        return embed(text)


@pytest.fixture(params=["hash", "json"])
def store(request):
    store = RedisVectorStore(
        StandInEmbeddings(),
        index_name="notes",
        redis_url=URL,
        storage_type=request.param,
        metadata_schema=[{"name": "water", "type": "tag"}, {"name": "length", "type": "numeric"}],
    )
    texts, metadata = zip(*NOTES.values(), strict=True)
    store.add_texts(list(texts), list(metadata), keys=list(NOTES))
    return store


def subjects(documents):
    return [document.page_content.split()[0] for document in documents]


def test_similarity_search(store):
    assert subjects(store.similarity_search("swim in cold seas", k=2)) == ["herring", "trout"]
    ((document, distance),) = store.similarity_search_with_score(NOTES["pike"][0], k=1)
    assert document.metadata["water"] == "fresh"
    assert distance == pytest.approx(0, abs=1e-5)


def test_filtered_search(store):
    fresh_and_small = (Tag("water") == "fresh") & (Num("length") < 50)
    assert subjects(store.similarity_search("cold seas", filter=fresh_and_small)) == ["trout"]


def test_maximal_marginal_relevance_prefers_variety(store):
    found = store.max_marginal_relevance_search("swim in cold seas", k=2, lambda_mult=0.1)
    assert subjects(found) == ["herring", "pike"]


def test_documents_are_fetched_and_deleted_by_id(store):
    assert subjects(store.get_by_ids(["pike"])) == ["pike"]
    assert store.delete(["pike"])
    assert set(subjects(store.as_retriever().invoke("pike"))) == {"herring", "trout"}


def test_a_store_is_opened_from_its_index(store):
    opened = RedisVectorStore.from_existing_index("notes", StandInEmbeddings(), redis_url=URL)
    assert subjects(opened.similarity_search("quiet lakes", k=1)) == ["pike"]


def test_exact_cache():
    cache = RedisCache(redis_url=URL, ttl=100)
    cache.update("capital of Norway", "model", [Generation(text="Oslo")])
    assert cache.lookup("capital of Norway", "model")[0].text == "Oslo"
    cache.clear()
    assert cache.lookup("capital of Norway", "model") is None


def test_semantic_cache():
    cache = RedisSemanticCache(StandInEmbeddings(), redis_url=URL, distance_threshold=0.2)
    cache.update("what is the capital of Norway", "model", [Generation(text="Oslo")])
    assert cache.lookup("what is the capital city of Norway", "model")[0].text == "Oslo"
    assert cache.lookup("how do herring swim", "model") is None


def test_chat_history():
    # The library reads an existing index's FT.INFO as a RESP2 list, whatever the server.
    url = f"{URL}?protocol=2"
    history = RedisChatMessageHistory("user-1", redis_url=url, ttl=100)
    history.add_user_message("where do pike live")
    history.add_ai_message("in quiet lakes")
    RedisChatMessageHistory("user-2", redis_url=url).add_user_message("lakes are cold")
    assert [message.type for message in history.messages] == ["human", "ai"]
    assert [found["content"] for found in history.search_messages("lakes")] == ["in quiet lakes"]
    history.clear()
    assert history.messages == []
