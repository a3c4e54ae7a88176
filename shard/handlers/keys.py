"""Requests about all of a shard's keys: scanning, counting and flushing."""

from collections.abc import Awaitable

from common.clock import now_ms
from common.generated.keys_pb2 import KeyCount, ScanPage, ScanRequest
from common.keyspace.patterns import glob_matcher
from common.keyspace.types import kind_named
from shard.service.call import Call
from shard.shard import Shard
from shard.store.store import Store


async def scan(shard: Shard, payload: bytes, call: Call) -> bytes:
    request = ScanRequest.FromString(payload)
    page = await shard.in_thread(_page, shard.keyspace.store, request, call.holding.owned)
    call.check_holding()
    return page.SerializeToString()


def _page(store: Store, request: ScanRequest, owned: bytes | None) -> ScanPage:
    rows = store.scan(request.after, request.count, now_ms(), owned)
    any_kind, wanted = not request.HasField("type_name"), kind_named(request.type_name)
    keys = (key for _, key, kind in rows if any_kind or kind == wanted)
    return ScanPage(
        keys=filter(glob_matcher(request.pattern), keys),
        visited=len(rows),
        position=rows[-1][0] if rows else 0,
    )


async def count_keys(shard: Shard, payload: bytes, call: Call) -> bytes:
    store, owned = shard.keyspace.store, call.holding.owned
    keys = store.state.keys if owned is None else await shard.in_thread(store.count, owned)
    call.check_holding()
    return KeyCount(keys=keys).SerializeToString()


def flush(shard: Shard, payload: bytes, call: Call) -> Awaitable[bytes]:
    """It takes its place among the writes at once."""
    return _when_done(shard.keyspace.flush())


async def _when_done(work: Awaitable[None]) -> bytes:
    await work
    return b""


HANDLERS = {"scan": scan, "count-keys": count_keys, "flush": flush}
