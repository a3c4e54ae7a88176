"""Moves one batch of slots between two shards.

1. The catalog names the move. From then on nothing writes to those slots.
2. The target deletes whatever an abandoned move left, and takes a copy, which it hides.
3. One change of the catalog gives the slots to the target. A query runs under one version on
   every shard, so it sees each document exactly once.
4. The source deletes its copy.

A crash at any step leaves each key whole on the shard that the catalog names. Every step carries
the catalog's `placed_at`, so the late steps of an abandoned move are refused.
"""

from collections.abc import Callable
from dataclasses import replace

from common.catalog import Catalog, Move
from common.generated.shard_pb2 import MoveStep
from coordinator.cluster.cluster import Cluster
from coordinator.cluster.errors import StaleCatalogError

_STEP_TIMEOUT_MS = 600_000  # A shard that is lost is noticed by its link long before.


async def change_placement(
    cluster: Cluster, seen: Catalog, change: Callable[[Catalog], Catalog]
) -> Catalog:
    """Raises StaleCatalogError if another has moved anything since `seen`, or set a new goal."""

    def checked(catalog: Catalog) -> Catalog:
        if (catalog.placed_at, catalog.goal) != (seen.placed_at, seen.goal):
            raise StaleCatalogError
        return change(catalog)

    return await cluster.change_catalog(checked)


async def abandon(cluster: Cluster, seen: Catalog) -> Catalog:
    return await change_placement(cluster, seen, lambda catalog: replace(catalog, move=None))


async def sweep(cluster: Cluster, seen: Catalog, shard: int) -> None:
    await _step(cluster, shard, "sweep", MoveStep(placed_at=seen.placed_at))


async def copy(cluster: Cluster, frozen: Catalog, move: Move) -> int:
    """Gives the number of bytes."""
    await sweep(cluster, frozen, move.target)
    step, size = MoveStep(placed_at=frozen.placed_at), 0
    while (exported := await _step(cluster, move.source, "export-slots", step)).after:
        step.after, exported.placed_at = exported.after, frozen.placed_at
        await _step(cluster, move.target, "import-slots", exported)
        size += len(exported.page)
    return size


async def hand_over(cluster: Cluster, frozen: Catalog, move: Move) -> Catalog:
    slots = bytearray(frozen.slots)
    for slot in move.slots:
        slots[slot] = move.target
    return await change_placement(
        cluster, frozen, lambda catalog: replace(catalog, slots=bytes(slots), move=None)
    )


async def _step(cluster: Cluster, shard: int, method: str, step: MoveStep) -> MoveStep:
    payload = step.SerializeToString()
    return MoveStep.FromString(await cluster.call(shard, method, payload, _STEP_TIMEOUT_MS))
