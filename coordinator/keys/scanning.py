"""Walking the keys of one shard after another.

A cursor is a position in a shard and that shard's number, so no process keeps any state for it.
"""

from common.generated.keys_pb2 import ScanPage, ScanRequest
from common.keyspace.scanning import ScanOptions
from coordinator.cluster.cluster import Cluster

_SHARD_NUMBERS = 256
_LARGEST_PAGE = 10_000


async def scan(cluster: Cluster, cursor: int, options: ScanOptions) -> tuple[int, list[bytes]]:
    """The matches among the next `options.count` keys, and the next cursor: 0 at the end."""
    position, shard = divmod(cursor, _SHARD_NUMBERS)
    keys: list[bytes] = []
    remaining = options.count
    while remaining and shard < cluster.shard_count:
        request = ScanRequest(
            after=position,
            count=min(remaining, _LARGEST_PAGE),
            pattern=options.pattern,
            type_name=options.type_name,
        )
        page = ScanPage.FromString(await cluster.call(shard, "scan", request.SerializeToString()))
        keys += page.keys
        remaining -= page.visited
        position, shard = (0, shard + 1) if page.visited < request.count else (page.position, shard)
    return position * _SHARD_NUMBERS + shard if shard < cluster.shard_count else 0, keys
