"""Brings a store and a journal to the same mark: by following, by copying it, or by filling it.

The caller has the keyspace's turn throughout.
"""

import logging
import time
from collections.abc import Iterator
from contextlib import closing

from common.errors import StartError
from common.links import SYNCING, WRITER
from shard.journal.journal import LEASE_MS, PAGE_BYTES, Entry, Head, Journal, new_mark, position
from shard.journal.primary import JournalError
from shard.keyspace.recorder import Change
from shard.shard import Shard

_COPYING = b"copying"  # in place of a mark, while a store holds only part of the journal
_SHORT_TAIL = 4 * PAGE_BYTES  # that a query may be kept waiting for

_log = logging.getLogger(__name__)


class Syncer:
    def __init__(self, shard: Shard, journal: Journal) -> None:
        self.unrecorded: set[bytes] = set()  # keys that have expired here but not in the journal
        self._shard = shard
        self._journal = journal
        self._store = shard.keyspace.store
        self._was_follower = False
        self._empty_since: float | None = None

    async def follow(self) -> bool:
        """Take in a short tail of changes. False if the store needs more than that."""
        head, mark = await self._journal.head(), self._store.state.mark
        if not self._can_follow(head) or position(head.mark) - position(mark) > _SHORT_TAIL:
            return False
        self._was_follower, self._empty_since = self._shard.role != WRITER, None
        return await self._replay(mark, head, settled=True) is not None

    async def sync(self) -> None:
        """Whatever it takes, and however long."""
        head, mark = await self._journal.head(), self._store.state.mark
        if not head.mark:
            await self._seed(head)
        elif not self._can_follow(head) or not await self._replay(mark, head, settled=True):
            self._check_replaceable(head)
            await self._copy(head.mark, head.identity)

    def _can_follow(self, head: Head) -> bool:
        state = self._store.state
        has_mark = state.mark not in (b"", _COPYING)
        return has_mark and bool(head.mark) and head.identity == state.identity

    async def _replay(self, mark: bytes, head: Head, settled: bool) -> bytes | None:
        """The mark that it got to, or None if the stream does not lead on from `mark`."""
        goal = head.mark
        while mark != goal and position(mark) <= position(goal):
            entries = await self._journal.entries_after(mark)
            if not entries or entries[0].before != mark:
                return None
            for mark, change in _merged(entries):
                await self._take(change, mark if settled else _COPYING)
            if position(mark) > position(goal):
                return mark
        return mark if mark == goal else None

    async def _take(self, change: Change, mark: bytes, identity: bytes | None = None) -> None:
        await self._shard.keyspace.mirror(change, mark, identity)
        self.unrecorded -= change.records.keys()
        if change.catalog:
            await self._shard.use_stored_catalog()

    def _check_replaceable(self, head: Head) -> None:
        state, folder, name = self._store.state, self._shard.folder, self._journal.name
        if state.catalog and state.identity != head.identity:
            raise StartError(
                f"the folder {folder} and the journal {name} belong to different shards. Check "
                "--number and --journal-name. Both were left as they are"
            )
        if state.catalog and not state.mark:
            raise StartError(
                f"the folder {folder} has never followed the journal {name}, and may hold writes "
                "that it lacks. Give this worker an empty folder, or use a new --journal-name"
            )

    async def _copy(self, start: bytes, identity: bytes) -> None:
        """The scan sees each key at some moment. The changes since its start put that right."""
        if self._store.state.catalog:
            _log.warning("The journal does not lead on from this store, which is rebuilt from it")
        self._shard.assume(SYNCING)
        self._shard.end_holding()
        await self._take(Change(clear=True), _COPYING, identity)
        await self._take(Change(catalog=await self._journal.catalog()), _COPYING)
        async for change in self._journal.documents():
            await self._take(change, _COPYING)
        if not (mark := await self._replay(start, await self._journal.head(), settled=False)):
            raise JournalError("it changes faster than it is copied, so raise --journal-retention")
        await self._take(Change(), mark)

    async def _seed(self, head: Head) -> None:
        """Fill a journal that is new, or has lost everything, from this store."""
        state = self._store.state
        if state.mark == _COPYING or head.identity not in (b"", state.identity):
            raise JournalError("it is empty, and waits for a worker that has the shard's keys")
        self._empty_since = self._empty_since or time.monotonic()
        if self._was_follower and time.monotonic() - self._empty_since < LEASE_MS / 1000:
            raise JournalError("it is empty, and the last writer has the first chance to fill it")
        await self._journal.begin_seed(state.identity if state.catalog else b"")
        with closing(self._store.dump(PAGE_BYTES, None)) as pages:
            while page := await self._shard.in_thread(next, pages, None):
                await self._journal.seed_page(page)
        mark = new_mark(0)
        await self._take(Change(), mark)
        await self._journal.end_seed(state.identity, state.catalog, mark)
        _log.info("Began the journal %s with %d keys", self._journal.name, state.keys)


def _merged(entries: list[Entry]) -> Iterator[tuple[bytes, Change]]:
    """Runs of changes to keys as one, so that a follower syncs less often than the writer."""
    run, mark = Change(), b""
    for entry in entries:
        if entry.change.clear or entry.change.catalog:
            if mark:
                yield mark, run
            yield entry.mark, entry.change
            run, mark = Change(), b""
        else:
            run.records.update(entry.change.records)
            mark = entry.mark
    if mark:
        yield mark, run
