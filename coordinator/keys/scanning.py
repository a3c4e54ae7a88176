"""Walking the keys of one shard after another.

A cursor is a position in a shard and that shard's number, so no process keeps any state for it.
It also names the order that the keys were in. If slots have moved since, or another worker has
taken over, the walk starts again: SCAN may repeat a key, but may not miss one.
"""

from common.generated.keys_pb2 import ScanPage, ScanRequest
from common.keyspace.scanning import ScanOptions
from common.slots import MAX_SHARDS
from coordinator.cluster.cluster import Cluster
from coordinator.cluster.errors import StaleCatalogError

_ORDERS = 4096  # few enough that a cursor fits a double, which some clients keep it in
_LARGEST_PAGE = 10_000


async def scan(cluster: Cluster, cursor: int, options: ScanOptions) -> tuple[int, list[bytes]]:
    """The matches among the next `options.count` keys, and the next cursor: 0 at the end."""
    order = cluster.key_order
    cursor, earlier_order = divmod(cursor, _ORDERS)
    position, shard = divmod(cursor if earlier_order == order % _ORDERS else 0, MAX_SHARDS)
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
        if cluster.key_order != order:
            raise StaleCatalogError
        keys += page.keys
        remaining -= page.visited
        position, shard = (0, shard + 1) if page.visited < request.count else (page.position, shard)
    if shard >= cluster.shard_count:
        return 0, keys
    return (position * MAX_SHARDS + shard) * _ORDERS + order % _ORDERS, keys
