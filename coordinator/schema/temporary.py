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

_log = logging.getLogger(__name__)


@dataclass
class _Watch:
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
                _log.debug("Cannot check the temporary index %s: %s", shown(schema.name), error)


async def seconds_left(cluster: Cluster, schema: Schema) -> float:
    """Until the index is dropped, if nobody uses it. Asking is no use of it."""
    await _report_use(cluster, schema)
    unwritten = min(figures.idle_ms for figures in await gather_figures(cluster, schema)) / 1000
    unread = float(await cluster.call(0, "index-unused", b"%d" % schema.id))
    return (schema.idle_seconds or 0) - min(unwritten, unread)


async def _report_use(cluster: Cluster, schema: Schema) -> None:
    usage = usage_of(cluster, schema)
    if (uses := usage.count) != usage.reported:
        await cluster.call(0, "index-used", b"%d" % schema.id)
        usage.reported = uses


async def _check(cluster: Cluster, schema: Schema, watch: _Watch) -> None:
    await _report_use(cluster, schema)
    if time.monotonic() < watch.next_check:
        return
    usage = usage_of(cluster, schema)
    uses = usage.reported
    # Another coordinator reports a use up to a tick late.
    left = await seconds_left(cluster, schema) + _TICK_SECONDS
    watch.next_check = time.monotonic() + left
    if left <= 0 and usage.count == uses:
        await drop_schema(cluster, schema, delete_documents=True)
        _log.info("Dropped the temporary index %s", shown(schema.name))
