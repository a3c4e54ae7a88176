"""The methods that keep a cluster together: `ping`, `change-catalog`, `save` and `status`."""

from common.catalog import Catalog
from common.errors import CommandError
from common.generated.shard_pb2 import ShardStatus
from common.memory import private_bytes
from shard.service.call import Call
from shard.shard import Shard


def ping(shard: Shard, payload: bytes, call: Call) -> bytes:
    """The stream itself brings whichever side has the older catalog up to date."""
    return b""


async def change_catalog(shard: Shard, payload: bytes, call: Call) -> bytes:
    """The reply is empty if another change came first."""
    return b"accepted" if await shard.decide(Catalog.decode(payload)) else b""


async def save(shard: Shard, payload: bytes, call: Call) -> bytes:
    try:
        await shard.indexes.checkpoint()
    except OSError as error:
        raise CommandError(f"ERR a shard cannot save its indexes: {error.strerror}") from error
    return b""


def status(shard: Shard, payload: bytes, call: Call) -> bytes:
    store = shard.keyspace.store
    over_limit = "it uses more than --max-memory" if shard.memory.refusal() else ""
    journal_trouble = shard.keyspace.recorder and shard.keyspace.recorder.trouble
    return ShardStatus(
        role=shard.role,
        keys=store.state.keys,
        expiring=store.expiring(),
        memory_bytes=private_bytes(),
        disk_bytes=store.path.stat().st_size,
        refusal=shard.keyspace.disk_trouble or journal_trouble or over_limit,
        lag=shard.indexes.backlog,
    ).SerializeToString()


HANDLERS = {"ping": ping, "change-catalog": change_catalog, "save": save, "status": status}
