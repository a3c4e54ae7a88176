"""Drops each TEMPORARY index, with its documents, once nobody has used it for its time.

Shards know when it was last written to. Coordinators tell shard 0 when they have read from it.
"""

import asyncio
import logging
import time
from dataclasses import dataclass

from common.errors import CommandError, shown
from common.schema import Schema
from coordinator.cluster.cluster import Cluster
from coordinator.schema.drop import drop_schema
from coordinator.schema.info import gather_figures
from coordinator.schema.lookup import usage_of

_TICK_SECONDS = 0.25

logger = logging.getLogger(__name__)


@dataclass
class _Watch:
    uses: int | None = None  # as last reported
    next_check: float = 0.0


async def expire_idle_indexes(cluster: Cluster) -> None:
    """Runs until it is cancelled."""
    watches: dict[int, _Watch] = {}
    while True:
        await asyncio.sleep(_TICK_SECONDS)
        schemas = [
            each for each in cluster.catalog.indexes.values() if each.idle_seconds is not None
        ]
        watches = {schema.id: watches.get(schema.id) or _Watch() for schema in schemas}
        for schema in schemas:
            try:
                await _check(cluster, schema, watches[schema.id])
            except CommandError as error:  # a shard is down, or the index has just been dropped
                logger.debug("Cannot check the temporary index %s: %s", shown(schema.name), error)


async def _check(cluster: Cluster, schema: Schema, watch: _Watch) -> None:
    usage, request = usage_of(cluster, schema), b"%d" % schema.id
    if (uses := usage.count) != watch.uses:
        await cluster.call(0, "index-used", request)
        watch.uses = uses
        return
    if time.monotonic() < watch.next_check:
        return
    unwritten = min(figures.idle_ms for figures in await gather_figures(cluster, schema)) / 1000
    unread = float(await cluster.call(0, "index-unused", request))
    # Another coordinator reports a use up to a tick late.
    left = (schema.idle_seconds or 0) - min(unwritten, unread - _TICK_SECONDS)
    watch.next_check = time.monotonic() + left
    if left <= 0 and usage.count == uses:
        await drop_schema(cluster, schema, delete_documents=True)
        logger.info("Dropped the temporary index %s", shown(schema.name))
