"""`aggregate`: an AggregatePlan in, an AggregateResult out. The others serve its cursors."""

from collections.abc import Awaitable
from functools import lru_cache

import numpy as np

from common.columns.batch import Batch
from common.expressions.budget import Budget
from common.generated.aggregate_pb2 import AggregatePlan, Page
from common.pipeline.running import Trace
from shard.aggregate.cursors import CURSORS
from shard.aggregate.execution import execute, send_rows
from shard.index.snapshot import Snapshot
from shard.search.matching import Matcher, Matches
from shard.service.call import Call
from shard.shard import Shard

_LARGEST_KEPT = 8192


def _prepare(payload: bytes) -> tuple[AggregatePlan, Matcher]:
    plan = AggregatePlan.FromString(payload)
    return plan, Matcher(plan.query, plan.scoring if plan.HasField("scoring") else None)


_prepared = lru_cache(maxsize=2048)(_prepare)


def aggregate(shard: Shard, payload: bytes, call: Call) -> Awaitable[bytes]:
    plan, matcher = (_prepare if len(payload) > _LARGEST_KEPT else _prepared)(payload)
    snapshot = shard.indexes[plan.index].current()
    if snapshot is None or plan.cursor or matcher.has_nearest:
        return _aggregate_in_steps(shard, plan, matcher, call)
    budget, trace = _budget(shard, call), Trace()
    return shard.in_thread(lambda: _run(plan, snapshot, matcher, None, budget, trace)[0])


async def _aggregate_in_steps(
    shard: Shard, plan: AggregatePlan, matcher: Matcher, call: Call
) -> bytes:
    snapshot = await shard.indexes.snapshot(plan.index, call, plan.allow_partial)
    budget, trace = _budget(shard, call), Trace()
    nearest = await matcher.match(shard, snapshot, call) if matcher.has_nearest else None
    result, rows = await shard.in_thread(_run, plan, snapshot, matcher, nearest, budget, trace)
    if plan.cursor:
        call.check()  # or the coordinator, which has given up, would never close it
        CURSORS.open(call.peer, plan, rows)
    return result


def _run(
    plan: AggregatePlan,
    snapshot: Snapshot,
    matcher: Matcher,
    nearest: Matches | None,
    budget: Budget,
    trace: Trace,
) -> tuple[bytes, Batch]:
    budget.check()
    result, rows = execute(plan, snapshot, nearest or matcher.match_among(snapshot), budget, trace)
    result.phases.extend(trace.phases)
    return result.SerializeToString(), rows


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
