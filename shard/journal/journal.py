"""One shard's keys in Redis, and the scripts that change them. This layout is a stored format.

    {NAME:N}:documents   a hash from each key to its record, in MessagePack
    {NAME:N}:changes     a stream of the latest changes: `change`, and the marks `before` and `mark`
    {NAME:N}:state       a hash: `format`, the store's `identity`, the latest `mark`, the `catalog`
    {NAME:N}:lease       the writer's name, which expires

A mark is `position:nonce`. The position counts the bytes of all changes so far and is the entry's
ID, so the stream is trimmed by size. The nonce tells apart two histories that reached one position,
as after a failover that lost writes. A change is accepted only from the holder of the lease, and
only on top of the mark that its store is at.
"""

import secrets
from collections.abc import AsyncIterator
from itertools import chain
from typing import NamedTuple

import msgspec

from common.errors import StartError
from common.record_pages import Page
from common.records import Record
from shard.journal.options import JournalOptions
from shard.journal.primary import Command, JournalError, Primary
from shard.keyspace.recorder import Change

FORMAT = 1
LEASE_MS = 3000
PAGE_BYTES = 4 << 20

_WAIT_MS = 2000
_LEASE_WAIT_MS = 250
_SHORT_SECONDS = 1.5
_LONG_SECONDS = 20.0

_KEYS = "local documents, changes, state, lease = unpack(KEYS)\n"
# ARGV: the holder, and the lease's length.
_HOLD = """
local holder = redis.call('GET', lease)
if holder == ARGV[1] then redis.call('PEXPIRE', lease, ARGV[2])
elseif holder then return 0
else redis.call('SET', lease, ARGV[1], 'PX', ARGV[2]) end
"""
_RELEASE = "if redis.call('GET', lease) == ARGV[1] then redis.call('DEL', lease) end"
_IN_PARTS = """
local function in_parts(command, first, last)
  for at = first, last, 2000 do
    redis.call(command, documents, unpack(ARGV, at, math.min(at + 1999, last)))
  end
end
"""
# Redis refuses a script for lack of memory only at its first write, so that one is the XADD.
_APPEND = """
local holder, before, mark, id, oldest, change, clear, catalog, deleted = unpack(ARGV, 1, 9)
if redis.call('GET', lease) ~= holder or redis.call('HGET', state, 'mark') ~= before then
  return 0
end
redis.call('XADD', changes, 'MINID', oldest, id, 'before', before, 'mark', mark, 'change', change)
redis.call('HSET', state, 'mark', mark)
if catalog ~= '' then redis.call('HSET', state, 'catalog', catalog) end
if clear == '1' then redis.call('UNLINK', documents) end
in_parts('HDEL', 10, 9 + deleted)
in_parts('HSET', 10 + deleted, #ARGV)
return 1
"""
_UNSEEDED = "if redis.call('HEXISTS', state, 'mark') == 1 then return 0 end\n" + _HOLD
_BEGIN_SEED = """
redis.call('UNLINK', documents, changes)
redis.call('HSET', state, 'seeder', ARGV[1], 'format', ARGV[3], 'identity', ARGV[4])
return 1
"""
_SEEDING = _UNSEEDED + "if redis.call('HGET', state, 'seeder') ~= ARGV[1] then return 0 end\n"
_SEED_PAGE = "in_parts('HSET', 3, #ARGV) return 1"
_END_SEED = """
redis.call('HSET', state, 'identity', ARGV[3], 'catalog', ARGV[4], 'mark', ARGV[5])
return 1
"""

_encode = msgspec.msgpack.Encoder().encode
_decode_change = msgspec.msgpack.Decoder(Change).decode
_decode_record = msgspec.msgpack.Decoder(Record).decode


class Head(NamedTuple):
    identity: bytes  # empty in a journal that no worker has begun
    mark: bytes  # empty until it has all of its first worker's keys


class Entry(NamedTuple):
    before: bytes
    mark: bytes
    change: Change


class Lease(NamedTuple):
    held: bool  # by this worker
    known: bool  # to as many replicas as a write needs


class Appended(NamedTuple):
    mark: bytes
    replicas: int  # that have it


def position(mark: bytes) -> int:
    return int(mark.partition(b":")[0])


def new_mark(at: int) -> bytes:
    return b"%d:%b" % (at, secrets.token_hex(8).encode())


class Journal:
    """The lease has a connection of its own, so that no large change delays its renewal."""

    def __init__(self, options: JournalOptions, number: int) -> None:
        self.name = f"{{{options.name}:{number}}}"
        self.replicas = options.replicas
        self._retention = options.retention
        parts = ("documents", "changes", "state", "lease")
        self._keys = [f"{self.name}:{part}".encode() for part in parts]
        self._documents, self._changes, self._state, _ = self._keys
        self._holder = secrets.token_hex(16)
        self._data = Primary(options, self._state)
        self._leasing = Primary(options, self._state)

    async def close(self) -> None:
        await self._data.close()
        await self._leasing.close()

    async def hold_lease(self) -> Lease:
        """Take or renew it."""
        hold = self._script(_HOLD + "return 1", self._holder, LEASE_MS)
        held, *copies = await self._ask_briefly(hold, *self._wait(_LEASE_WAIT_MS))
        if not (is_known := sum(copies) >= self.replicas):
            await self._leasing.close()  # It may be a primary that has been replaced.
        return Lease(bool(held), is_known)

    async def release_lease(self) -> None:
        await self._ask_briefly(self._script(_RELEASE, self._holder))

    async def check_primary(self) -> None:
        await self._ask_briefly(("EXISTS", self._state))

    async def head(self) -> Head:
        question = ("HMGET", self._state, "format", "identity", "mark")
        [(version, identity, mark)] = await self._data.call(_LONG_SECONDS, question)
        if int(version or 0) > FORMAT:
            raise StartError(
                f"the journal {self.name} has format {int(version)}, and this version of Shoal "
                f"reads up to {FORMAT}. Upgrade Shoal"
            )
        return Head(identity or b"", mark or b"")

    async def catalog(self) -> bytes:
        (catalog,) = await self._data.call(_LONG_SECONDS, ("HGET", self._state, "catalog"))
        return bytes(catalog or b"")

    async def entries_after(self, mark: bytes) -> list[Entry]:
        """About a page of them, or one that is larger."""
        start = position(mark) + 1
        page = ("XRANGE", self._changes, start, start + PAGE_BYTES)
        (found,) = await self._data.call(_LONG_SECONDS, page)
        if not found:
            one = ("XRANGE", self._changes, start, "+", "COUNT", 1)
            (found,) = await self._data.call(_LONG_SECONDS, one)
        return [Entry(fields[1], fields[3], _decode_change(fields[5])) for _, fields in found]

    async def documents(self) -> AsyncIterator[Change]:
        """Each as it is at some moment of the scan."""
        cursor, count = b"0", 64
        while True:
            scan = ("HSCAN", self._documents, cursor, "COUNT", count)
            [(cursor, pairs)] = await self._data.call(_LONG_SECONDS, scan)
            yield Change(dict(zip(pairs[::2], map(_decode_record, pairs[1::2]), strict=True)))
            if cursor == b"0":
                return
            count = max(1, min(4 * count, 8192, count * PAGE_BYTES // (sum(map(len, pairs)) + 1)))

    async def append(self, before: bytes, change: Change) -> Appended | None:
        """None if this worker has lost the lease, or its store is not at the journal's mark."""
        encoded = _encode(change)
        at = position(before) + len(encoded)
        mark = new_mark(at)
        deleted = [key for key, record in change.records.items() if record is None]
        stored = [(key, record) for key, record in change.records.items() if record]
        entry = (mark, f"{at}-0", max(0, at - self._retention), encoded)
        whole = (int(change.clear), change.catalog or b"", len(deleted))
        script = self._script(
            _IN_PARTS + _APPEND, self._holder, before, *entry, *whole, *deleted, *_pairs(stored)
        )
        accepted, *copies = await self._data.call(_LONG_SECONDS, script, *self._wait(_WAIT_MS))
        if sum(copies) < self.replicas:
            await self._data.close()
        return Appended(mark, sum(copies)) if accepted else None

    async def begin_seed(self, identity: bytes) -> None:
        """With an identity, only a worker that has it can start the filling again."""
        await self._seed(_UNSEEDED + _BEGIN_SEED, FORMAT, identity)

    async def seed_page(self, page: Page) -> None:
        await self._seed(_SEEDING + _IN_PARTS + _SEED_PAGE, *_pairs(page))

    async def end_seed(self, identity: bytes, catalog: bytes, mark: bytes) -> None:
        await self._seed(_SEEDING + _END_SEED, identity, catalog, mark)

    async def _ask_briefly(self, *commands: Command) -> list[int]:
        """These soon notice a primary that is gone, and then end any long wait for it."""
        replies = await self._leasing.call(_SHORT_SECONDS, *commands)
        if self._data.address not in (None, self._leasing.address):
            await self._data.leave()
        return replies

    async def _seed(self, text: str, *arguments: bytes | int) -> None:
        script = self._script(text, self._holder, LEASE_MS, *arguments)
        if await self._data.call(_LONG_SECONDS, script) != [1]:
            raise JournalError("another worker is filling it")

    def _script(self, text: str, *arguments: bytes | str | int) -> Command:
        return ("EVAL", _KEYS + text, len(self._keys), *self._keys, *arguments)

    def _wait(self, milliseconds: int) -> list[Command]:
        return [("WAIT", self.replicas, milliseconds)] if self.replicas else []


def _pairs(page: Page) -> list[bytes]:
    return [*chain.from_iterable([(key, _encode(record)) for key, record in page])]
