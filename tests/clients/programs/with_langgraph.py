import asyncio
import operator
from typing import Annotated, TypedDict

import pytest
from langgraph.checkpoint.redis import AsyncRedisSaver, RedisSaver, ShallowRedisSaver
from langgraph.graph import START, StateGraph
from langgraph.store.redis import RedisStore
from langgraph.types import Command, interrupt
from stand_ins import DIMENSION, URL, embed

THREAD = {"configurable": {"thread_id": "0b9e4f4c-5f0c-4a57-9d2e-3f1f1d1c7a10"}}


class Voyage(TypedDict):
    log: Annotated[list[str], operator.add]


def voyage(saver):
    graph = StateGraph(Voyage)
    graph.add_node("sail", lambda _: {"log": ["sailed"]})
    graph.add_node("land", lambda _: {"log": [interrupt("where?")]})
    return graph.add_edge(START, "sail").add_edge("sail", "land").compile(checkpointer=saver)


@pytest.mark.parametrize("kind", [RedisSaver, ShallowRedisSaver])
def test_an_interrupted_run_resumes_from_another_connection(kind):
    with kind.from_conn_string(URL) as saver:
        saver.setup()
        voyage(saver).invoke({"log": ["left"]}, THREAD)
    with kind.from_conn_string(URL) as saver:
        saver.setup()
        graph = voyage(saver)
        assert graph.get_state(THREAD).next == ("land",)
        assert graph.invoke(Command(resume="Oslo"), THREAD) == {"log": ["left", "sailed", "Oslo"]}


def test_history_is_listed_and_deleted(server):
    with RedisSaver.from_conn_string(URL, ttl={"default_ttl": 5, "refresh_on_read": True}) as saver:
        saver.setup()
        graph = voyage(saver)
        graph.invoke({"log": []}, THREAD)
        graph.invoke(Command(resume="Oslo"), THREAD)
        steps = [state.metadata["step"] for state in graph.get_state_history(THREAD)]
        assert steps == [2, 1, 0, -1]
        assert len(list(saver.list(THREAD, filter={"source": "input"}))) == 1
        assert {server.ttl(key) > 0 for key in server.scan_iter("checkpoint:*")} == {True}
        saver.delete_thread(THREAD["configurable"]["thread_id"])
        assert saver.get_tuple(THREAD) is None


def test_async_saver():
    async def main():
        async with AsyncRedisSaver.from_conn_string(URL) as saver:
            graph = voyage(saver)
            await graph.ainvoke({"log": []}, THREAD)
            return await graph.ainvoke(Command(resume="Bergen"), THREAD)

    assert asyncio.run(main()) == {"log": ["sailed", "Bergen"]}


def test_store_finds_memories_by_key_filter_and_meaning():
    index = {"dims": DIMENSION, "embed": lambda texts: list(map(embed, texts)), "fields": ["text"]}
    with RedisStore.from_conn_string(URL, index=index) as store:
        store.setup()
        store.put(("users", "ada"), "food", {"text": "likes fried herring", "sure": True})
        store.put(("users", "ada"), "home", {"text": "lives by the harbour", "sure": False})
        store.put(("users", "bo"), "food", {"text": "likes smoked trout", "sure": True}, ttl=5)
        assert store.get(("users", "ada"), "home").value["text"] == "lives by the harbour"
        assert [item.key for item in store.search(("users", "ada"), filter={"sure": True})] == [
            "food"
        ]
        assert store.search(("users", "ada"), query="by the harbour", limit=1)[0].key == "home"
        assert sorted(store.list_namespaces()) == [("users", "ada"), ("users", "bo")]
        store.delete(("users", "ada"), "home")
        assert store.get(("users", "ada"), "home") is None
