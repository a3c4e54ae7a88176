"""Each shard's health and figures, for INFO, metrics and `shoal status`."""

import asyncio
from dataclasses import dataclass, replace

from common.errors import CommandError
from common.generated.shard_pb2 import ShardStatus
from common.links import SYNCING, WRITER
from coordinator.cluster.cluster import Cluster
from coordinator.cluster.link import Link
from coordinator.cluster.trips import Single

_TIMEOUT_MS = 3000


@dataclass(frozen=True)
class ShardReport:
    """Of one worker. A figure is None if it did not answer."""

    number: int
    worker: int  # 0 is the one that takes the shard's writes, or is nearest to that
    address: str
    state: str  # up, read-only, syncing or down
    slots: int
    role: str | None = None
    keys: int | None = None
    expiring: int | None = None
    memory: int | None = None
    disk: int | None = None
    lag: int | None = None
    trouble: str | None = None  # why it is not up


async def report_on_shards(cluster: Cluster) -> list[ShardReport]:
    reports = []
    for route in cluster.routes:
        first = route.writer()
        ordered = [first, *(link for link in route.links if link is not first)]
        slots = cluster.catalog.slots.count(first.number)
        reports += [_report(link, worker, slots) for worker, link in enumerate(ordered)]
    return await asyncio.gather(*reports)


async def _report(link: Link, worker: int, slots: int) -> ShardReport:
    down = ShardReport(link.number, worker, link.address, "down", slots)
    trip = Single()
    trip.begin((), "status", _TIMEOUT_MS, 0)
    link.send(trip, b"")
    try:
        status = ShardStatus.FromString(await asyncio.shield(trip))
    except CommandError as error:
        return replace(down, trouble=link.trouble or str(error))
    if not worker and status.role != WRITER:
        status.refusal = status.refusal or "no worker holds the lease"
    return replace(
        down,
        state=SYNCING if status.role == SYNCING else "read-only" if status.refusal else "up",
        role=status.role,
        keys=status.keys,
        expiring=status.expiring,
        memory=status.memory_bytes,
        disk=status.disk_bytes,
        lag=status.lag,
        trouble=status.refusal or None,
    )
