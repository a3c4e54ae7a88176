import asyncio
import random

from coordinator.front.gate import Gate


async def turns(count=1):
    for _ in range(count):
        await asyncio.sleep(0)


def test_a_transaction_that_waits_for_a_heavy_query_lets_short_ones_by():
    async def scenario():
        gate, events = Gate(), []

        async def transaction():
            async with gate.hold(exclusive=False):
                events.append("transaction")

        gate.enter("heavy")
        waiting = asyncio.create_task(transaction())
        await turns(3)
        assert gate.open_to_queries
        gate.enter("short")
        gate.leave("heavy")
        await turns(3)
        assert (gate.open_to_queries, events) == (False, [])
        gate.leave("short")
        await waiting
        assert (gate.open_to_queries, events) == (True, ["transaction"])

    asyncio.run(scenario())


def test_nothing_overlaps_that_must_not_and_no_one_starves():
    async def scenario(chance):
        gate, inside = Gate(), []

        async def stay(kind):
            inside.append(kind)
            for _ in range(chance.randrange(1, 6)):
                assert not {"query", "shared"} <= set(inside)
                assert "exclusive" not in inside or inside == ["exclusive"]
                assert gate.open_to_keys or set(inside) <= {"exclusive"}
                await turns()
            inside.remove(kind)

        async def query():
            entered = asyncio.Event()

            def enter():
                if gate.open_to_queries:
                    gate.enter(entered)
                    entered.set()
                else:
                    gate.when_open(enter)

            enter()
            await entered.wait()
            await stay("query")
            gate.leave(entered)

        async def transaction(exclusive):
            async with gate.hold(exclusive):
                await stay("exclusive" if exclusive else "shared")

        finished = set()
        kinds = [query, lambda: transaction(False), lambda: transaction(True)] * 3

        async def client(number):
            """Keeps up its pressure until every other client has had ten turns too."""
            for count in range(2000):
                await kinds[number]()
                await turns(chance.randrange(3))
                if count == 10:
                    finished.add(number)
                if len(finished) == len(kinds):
                    return
            raise AssertionError(f"only {finished} got through")

        await asyncio.gather(*map(client, range(len(kinds))))

    for seed in range(30):
        asyncio.run(scenario(random.Random(seed)))
