"""`aggregate`: an AggregatePlan in, an AggregateResult out. The others serve its cursors."""

from functools import lru_cache

import numpy as np

from common.columns.batch import Batch
from common.expressions.budget import Budget
from common.generated.aggregate_pb2 import AggregatePlan, AggregateResult, Page
from common.pipeline.running import Trace
from shard.aggregate.cursors import CURSORS
from shard.aggregate.execution import execute, send_rows
from shard.search.matching import Matcher
from shard.service.call import Call
from shard.shard import Shard

_LARGEST_KEPT = 8192


def _prepare(payload: bytes) -> tuple[AggregatePlan, Matcher]:
    plan = AggregatePlan.FromString(payload)
    return plan, Matcher(plan.query, plan.scoring if plan.HasField("scoring") else None)


_prepared = lru_cache(maxsize=2048)(_prepare)


async def aggregate(shard: Shard, payload: bytes, call: Call) -> bytes:
    plan, matcher = (_prepare if len(payload) > _LARGEST_KEPT else _prepared)(payload)
    snapshot = await shard.indexes.snapshot(plan.index, call, plan.allow_partial)
    trace = Trace()
    nearest = await matcher.match(shard, snapshot, call) if matcher.has_nearest else None

    def run() -> tuple[AggregateResult, Batch]:
        call.check()
        matches = nearest or matcher.match_among(snapshot)
        return execute(plan, snapshot, matches, _budget(shard, call), trace)

    result, rows = await shard.in_thread(run)
    if plan.cursor:
        call.check()  # or the coordinator, which has given up, would never close it
        CURSORS.open(call.peer, plan, rows)
    result.phases.extend(trace.phases)
    return result.SerializeToString()


async def read_page(shard: Shard, payload: bytes, call: Call) -> bytes:
    page = Page.FromString(payload)
    cursor = CURSORS.use(call.peer, page.cursor)
    rows = cursor.rows.take(np.arange(page.start, min(page.start + page.count, cursor.rows.size)))
    result = await shard.in_thread(
        send_rows, cursor.plan.pipeline, rows, _budget(shard, call), Trace()
    )
    return result.SerializeToString()


def close_cursor(_: Shard, payload: bytes, call: Call) -> bytes:
    CURSORS.close(call.peer, Page.FromString(payload).cursor)
    return b""


def _budget(shard: Shard, call: Call) -> Budget:
    return Budget(shard.catalog.settings.max_query_memory, call.check)


HANDLERS = {"aggregate": aggregate, "cursor-read": read_page, "cursor-close": close_cursor}
