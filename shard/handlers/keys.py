"""Requests about all of a shard's keys: scanning, counting and flushing."""

from common.clock import now_ms
from common.generated.keys_pb2 import KeyCount, ScanPage, ScanRequest
from common.keyspace.patterns import glob_matcher
from common.keyspace.types import kind_named
from shard.service.call import Call
from shard.shard import Shard
from shard.store.store import Store


async def scan(shard: Shard, payload: bytes, call: Call) -> bytes:
    page = await shard.in_thread(_page, shard.keyspace.store, ScanRequest.FromString(payload))
    return page.SerializeToString()


def _page(store: Store, request: ScanRequest) -> ScanPage:
    rows = store.scan(request.after, request.count, now_ms())
    any_kind, wanted = not request.HasField("type_name"), kind_named(request.type_name)
    keys = (key for _, key, kind in rows if any_kind or kind == wanted)
    return ScanPage(
        keys=filter(glob_matcher(request.pattern), keys),
        visited=len(rows),
        position=rows[-1][0] if rows else 0,
    )


def count_keys(shard: Shard, payload: bytes, call: Call) -> bytes:
    return KeyCount(keys=shard.keyspace.store.state.keys).SerializeToString()


async def flush(shard: Shard, payload: bytes, call: Call) -> bytes:
    await shard.keyspace.flush()
    return b""


HANDLERS = {"scan": scan, "count-keys": count_keys, "flush": flush}
