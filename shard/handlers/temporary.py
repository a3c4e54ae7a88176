"""When each TEMPORARY index was last used, through any coordinator.

A request is the index's id. This is kept in memory only, so a restart starts the wait afresh.
"""

import time

from shard.service.call import Call
from shard.shard import Shard

_last_used: dict[int, float] = {}


def note_use(shard: Shard, payload: bytes, call: Call) -> bytes:
    _last_used[int(payload)] = time.monotonic()
    return b""


def seconds_unused(shard: Shard, payload: bytes, call: Call) -> bytes:
    for dropped in _last_used.keys() - {schema.id for schema in shard.catalog.indexes.values()}:
        del _last_used[dropped]
    now = time.monotonic()
    return b"%f" % (now - _last_used.setdefault(int(payload), now))


HANDLERS = {"index-used": note_use, "index-unused": seconds_unused}
