"""`search`: a SearchPlan in, Hits out."""

from collections.abc import Awaitable

from common.generated.search_pb2 import SearchPlan
from shard.index.snapshot import Snapshot
from shard.search.search import Search
from shard.service.call import Call
from shard.shard import Shard

# Prepared plans, never their results. The payload holds all that a plan depends on but the schema.
_prepared: dict[bytes, Search] = {}
_MAX_PREPARED = 4096
_MAX_PREPARED_BYTES = 8192


def search(shard: Shard, payload: bytes, call: Call) -> bytes | Awaitable[bytes]:
    prepared = _prepared.get(payload)
    plan = prepared.plan if prepared else SearchPlan.FromString(payload)
    snapshot = shard.indexes[prepared.index_name if prepared else plan.index].current()
    if snapshot is None:
        return _search_when_indexed(shard, plan, payload, call)
    if prepared is None or prepared.schema is not snapshot.schema:
        prepared = _prepare(plan, payload, snapshot)
    return prepared.run(shard, snapshot, call)


async def _search_when_indexed(shard: Shard, plan: SearchPlan, payload: bytes, call: Call) -> bytes:
    snapshot = await shard.indexes.snapshot(plan.index, call, plan.allow_partial)
    reply = _prepare(plan, payload, snapshot).run(shard, snapshot, call)
    return reply if isinstance(reply, bytes) else await reply


def _prepare(plan: SearchPlan, payload: bytes, snapshot: Snapshot) -> Search:
    prepared = _prepared.get(payload)
    if prepared is None or prepared.schema is not snapshot.schema:
        prepared = Search(plan, snapshot.schema)
        if len(_prepared) >= _MAX_PREPARED:
            _prepared.clear()
        if len(payload) <= _MAX_PREPARED_BYTES:
            _prepared[payload] = prepared
    return prepared


HANDLERS = {"search": search}
