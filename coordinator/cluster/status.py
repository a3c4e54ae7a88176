"""Each shard's health and figures, for INFO, metrics and `shoal status`."""

import asyncio
from dataclasses import dataclass

from common.errors import CommandError
from common.generated.shard_pb2 import ShardStatus
from coordinator.cluster.cluster import Cluster
from coordinator.cluster.link import Link

_TIMEOUT_MS = 3000


@dataclass(frozen=True)
class ShardReport:
    number: int
    address: str
    slots: int
    status: ShardStatus | None  # None if it did not answer
    trouble: str  # empty if it is well


async def report_on_shards(cluster: Cluster) -> list[ShardReport]:
    return await asyncio.gather(*(_report(cluster, link) for link in cluster.links))


async def _report(cluster: Cluster, link: Link) -> ShardReport:
    slots = cluster.catalog.slots.count(link.number)
    try:
        status = ShardStatus.FromString(await cluster.call(link.number, "status", b"", _TIMEOUT_MS))
    except CommandError as error:
        return ShardReport(link.number, link.address, slots, None, link.trouble or str(error))
    return ShardReport(link.number, link.address, slots, status, status.refusal)
