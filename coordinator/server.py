"""Runs one coordinator: reaches its shards, opens its ports, and serves until told to stop."""

import asyncio
import contextlib
import logging
import ssl
import time
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass

from common.errors import StartError, cannot_listen
from common.jit.cache import COORDINATOR_KERNELS, ensure_compiled
from common.links import LinkSecurity
from coordinator.cluster.cluster import Cluster
from coordinator.commands.table import discover_commands
from coordinator.front.access import Passwords
from coordinator.front.connection import Connection
from coordinator.front.front import Front
from coordinator.front.limits import Limits
from coordinator.front.slowlog import SlowLog
from coordinator.rebalance.rebalancer import Provider, Rebalancer
from coordinator.schema.temporary import expire_idle_indexes

_log = logging.getLogger(__name__)

_PENDING_CONNECTIONS = 1024
_DRAIN_SECONDS = 5


@dataclass(frozen=True)
class CoordinatorOptions:
    shards: Sequence[Sequence[str]]  # the addresses of each one's workers
    security: LinkSecurity
    host: str
    port: int
    metrics_port: int | None
    tls: ssl.SSLContext | None
    passwords: Passwords
    limits: Limits
    slowlog_slower_than: int
    slowlog_length: int
    rebalance_to: int | None = None
    provider: Provider | None = None


async def serve(
    options: CoordinatorOptions, stop: asyncio.Event, ready: Callable[[], None]
) -> None:
    """Raises StartError if it cannot start."""
    ensure_compiled(COORDINATOR_KERNELS)
    slowlog = SlowLog(options.slowlog_slower_than, options.slowlog_length)
    front = Front(discover_commands(), options.limits, options.passwords, slowlog)
    stopped = asyncio.create_task(stop.wait())
    connecting = asyncio.create_task(Cluster.connect(options.shards, options.security))
    await asyncio.wait([stopped, connecting], return_when=asyncio.FIRST_COMPLETED)
    if connecting.cancel():
        return
    async with contextlib.AsyncExitStack() as stack:
        cluster = connecting.result()
        stack.push_async_callback(cluster.close)
        stack.push_async_callback(_drain, front)
        stack.callback(asyncio.create_task(expire_idle_indexes(cluster)).cancel)
        if (wanted := options.rebalance_to or 0) > max(cluster.shard_count, len(options.shards)):
            raise StartError(f"--rebalance-to {wanted} needs that many addresses in --shards")
        front.rebalancer = Rebalancer(cluster, options.provider)
        stack.callback(asyncio.create_task(front.rebalancer.run(options.rebalance_to)).cancel)
        host, tls = options.host, options.tls
        if options.metrics_port is not None:
            from coordinator.front.metrics import MetricsPage  # prometheus_client is slow to load

            page = MetricsPage(front, cluster)
            opening: Awaitable[asyncio.Server] = asyncio.start_server(
                page.serve, host, options.metrics_port, ssl=tls
            )
            port = await _listen(stack, opening, f"{host}:{options.metrics_port}")
            _log.info("Metrics are at %s://%s:%d/metrics", "https" if tls else "http", host, port)
        opening = asyncio.get_running_loop().create_server(
            lambda: Connection(front, cluster),
            host,
            options.port,
            backlog=_PENDING_CONNECTIONS,
            ssl=tls,
        )
        port = await _listen(stack, opening, f"{host}:{options.port}")
        ready()
        count = cluster.shard_count
        _log.info("Shoal is ready on %s:%d with %d shard%s", host, port, count, "s" * (count > 1))
        await stopped


async def _listen(
    stack: contextlib.AsyncExitStack, opening: Awaitable[asyncio.Server], address: str
) -> int:
    try:
        server = await opening
    except OSError as error:
        raise cannot_listen(address, error) from None
    stack.callback(server.close)
    return int(server.sockets[0].getsockname()[1])


async def _drain(front: Front) -> None:
    """Commands that have been read get a while to finish, so their outcome is known."""
    for connection in list(front.connections.values()):
        connection.end()
    deadline = time.monotonic() + _DRAIN_SECONDS
    while front.connections and time.monotonic() < deadline:
        await asyncio.sleep(0.005)
    for connection in list(front.connections.values()):
        connection.abort()
