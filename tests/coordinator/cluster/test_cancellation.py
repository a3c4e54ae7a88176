"""A real link to a real shard in this process, which is given a job that never ends by itself."""

import asyncio
import contextlib
import threading

import pytest

from common.links import LinkSecurity
from coordinator.cluster.cluster import Cluster
from scripts.servers.process import free_port
from shard.server import ShardOptions, serve
from shard.service.stream import HANDLERS


async def cancel(cluster, trip):
    trip.cancel()


async def wait_for_the_deadline(cluster, trip):
    await asyncio.wait([trip])
    assert "did not answer within 1000 ms" in str(trip.exception())


async def drop_the_link(cluster, trip):
    await cluster.close()
    assert "unavailable" in str(trip.exception())


@pytest.mark.parametrize(
    ("give_up", "timeout_ms"), [(cancel, 0), (wait_for_the_deadline, 1000), (drop_the_link, 0)]
)
def test_work_stops_once_nobody_waits_for_it(tmp_path, monkeypatch, give_up, timeout_ms):
    started, stopped, test_over = (threading.Event() for _ in range(3))

    def spin(call):
        started.set()
        try:
            while not test_over.wait(0.001):
                call.check()
        finally:
            stopped.set()

    monkeypatch.setitem(HANDLERS, "spin", lambda shard, _, call: shard.in_thread(spin, call))

    async def scenario():
        stop, port = asyncio.Event(), free_port()
        async with asyncio.TaskGroup() as tasks, contextlib.AsyncExitStack() as stack:
            tasks.create_task(serve(ShardOptions(tmp_path, port=port), stop, lambda: None))
            stack.callback(stop.set)
            stack.callback(test_over.set)
            cluster = await Cluster.connect([[f"127.0.0.1:{port}"]], LinkSecurity())
            stack.push_async_callback(cluster.close)
            trip = cluster.call(0, "spin", b"", timeout_ms)
            assert await asyncio.to_thread(started.wait, 60)
            await give_up(cluster, trip)
            assert await asyncio.to_thread(stopped.wait, 60)

    asyncio.run(scenario())
