"""Each shard's health and figures, for INFO, metrics and `shoal status`."""

import asyncio
from dataclasses import dataclass, replace

from common.errors import CommandError
from common.generated.shard_pb2 import ShardStatus
from coordinator.cluster.cluster import Cluster
from coordinator.cluster.link import Link

_TIMEOUT_MS = 3000


@dataclass(frozen=True)
class ShardReport:
    """A figure is None if the shard did not answer."""

    number: int
    address: str
    state: str  # up, read-only or down
    slots: int
    role: str | None = None
    keys: int | None = None
    expiring: int | None = None
    memory: int | None = None
    disk: int | None = None
    lag: int | None = None
    trouble: str | None = None  # why it is not up


async def report_on_shards(cluster: Cluster) -> list[ShardReport]:
    return await asyncio.gather(*(_report(cluster, link) for link in cluster.links))


async def _report(cluster: Cluster, link: Link) -> ShardReport:
    down = ShardReport(link.number, link.address, "down", cluster.catalog.slots.count(link.number))
    try:
        status = ShardStatus.FromString(await cluster.call(link.number, "status", b"", _TIMEOUT_MS))
    except CommandError as error:
        return replace(down, trouble=link.trouble or str(error))
    return replace(
        down,
        state="read-only" if status.refusal else "up",
        role=status.role,
        keys=status.keys,
        expiring=status.expiring,
        memory=status.memory_bytes,
        disk=status.disk_bytes,
        lag=status.lag,
        trouble=status.refusal or None,
    )
