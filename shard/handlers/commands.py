"""`keys` and `hashes`: a batch of single-key commands, run in order and committed together."""

import asyncio
import importlib
import logging
import pkgutil
from functools import partial

import numpy as np

from common import key_batches
from common.errors import CommandError, shown
from common.key_batches import HashBatch, KeyBatch
from common.records import unpack_requests
from common.resp import Reply, encode
from shard import commands
from shard.commands.access import KeyFunction
from shard.keyspace.transaction import Transaction
from shard.service.call import Call, StaleError
from shard.shard import Shard
from shard.store.errors import DamagedStoreError

# A short pipeline that reads one large value many times must not exhaust the shard's memory.
_MOST_REPLY_BYTES = 512 << 20
_DROPPED = encode(
    CommandError("ERR the command ran, but its reply is dropped: those before it passed 512 MiB"),
    2,
)

_log = logging.getLogger(__name__)


def _discover() -> dict[bytes, KeyFunction]:
    table: dict[bytes, KeyFunction] = {}
    for module in pkgutil.walk_packages(commands.__path__, f"{commands.__name__}."):
        table |= getattr(importlib.import_module(module.name), "COMMANDS", {})
    return table


_COMMANDS = _discover()


def run_commands(shard: Shard, payload: bytes, call: Call) -> asyncio.Future[bytes]:
    batch = key_batches.decode_batch(payload)
    _check_placement(shard, batch)
    return shard.keyspace.submit(batch.keys, partial(_run, batch))


def run_hashes(shard: Shard, payload: bytes, call: Call) -> asyncio.Future[bytes]:
    batch = key_batches.decode_hashes(payload)
    _check_placement(shard, batch)
    requests = batch.requests.tobytes()
    table = np.frombuffer(batch.table, "<i8").reshape(key_batches.HASH_COLUMNS, -1)
    key_starts, key_ends, ends, slots, stamps = table.tolist()
    keys = list(map(requests.__getitem__, map(slice, key_starts, key_ends)))
    values = list(map(requests.__getitem__, map(slice, (table[1] + 2).tolist(), ends)))

    def work(transaction: Transaction) -> bytes:
        if transaction.insert_hashes(keys, slots, values, stamps):
            return b""
        transaction.prefetch(keys)
        return _run(KeyBatch(unpack_requests(requests), keys, stamps, 2, 0), transaction)

    return shard.keyspace.submit((), work, size=len(keys))


def _check_placement(shard: Shard, batch: KeyBatch | HashBatch) -> None:
    if batch.placed_at != shard.catalog.placed_at:
        raise StaleError


def _run(batch: KeyBatch, transaction: Transaction) -> bytes:
    transaction.protocol = protocol = batch.protocol
    replies = []
    room = _MOST_REPLY_BYTES
    for args, transaction.stamp in zip(batch.commands, batch.stamps, strict=True):
        try:
            reply: Reply = _COMMANDS[args[0].upper()](transaction, args)
        except CommandError as error:
            reply = error
        except DamagedStoreError:
            raise
        except Exception as error:
            _log.exception("Internal error in %s", shown(args[0]))
            reply = CommandError(f"ERR internal error on a shard: {type(error).__name__}")
        if type(reply) is int:
            replies.append(b":%d\r\n" % reply)
        else:
            encoded = encode(reply, protocol)
            replies.append(encoded if room > 0 or len(encoded) < len(_DROPPED) else _DROPPED)
            room -= len(encoded)
    return key_batches.encode(replies)


HANDLERS = {"keys": run_commands, "hashes": run_hashes}
