"""Runs work on keys in order, and answers it only once its changes are durable and indexed.

Work runs on the event loop against a transaction, and only the commit runs on a thread. Whatever
arrives during a commit forms the next group, so one sync serves many writes, with no timer.
"""

import asyncio
import logging
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from common.catalog import Catalog
from common.clock import now_ms
from common.records import Record
from shard.index.indexes import Indexes
from shard.keyspace.recorder import Change, Recorder
from shard.keyspace.transaction import Transaction
from shard.memory import MemoryLimit
from shard.store.commit import Commit
from shard.store.errors import CommitError
from shard.store.store import Store

_T = TypeVar("_T")

_NEVER = 2**63
_GROUP_KEYS = 20_000
_PURGED_KEYS = 4096
_PURGE_RETRY_MS = 100

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class _Job:
    keys: Sequence[bytes]
    size: int
    work: Callable[[Transaction], Any] | None  # None empties the store
    done: asyncio.Future[Any]


class Keyspace:
    def __init__(self, store: Store, indexes: Indexes, memory: MemoryLimit) -> None:
        self.store = store
        self.catalog = Catalog.decode(store.state.catalog)
        self.disk_trouble: str | None = None  # from a failed commit until one succeeds
        self.next_due = 0  # no key expires before this, in Unix milliseconds
        self.recorder: Recorder | None = None  # without one, the store is the truth
        self.turn = asyncio.Lock()  # of the store's writing connection
        self._indexes = indexes
        self._memory = memory
        self._jobs: list[_Job] = []
        self._worker: asyncio.Task[None] | None = None
        self._committer = ThreadPoolExecutor(1, "commit")

    def submit(
        self, keys: Sequence[bytes], work: Callable[[Transaction], _T], size: int = 0
    ) -> asyncio.Future[_T]:
        """`keys` are read in bulk beforehand, and `size` counts any others that `work` writes.

        `work` may be run again if its commit fails. It fails alone by returning an exception. One
        that it raises fails its whole group.
        """
        return self._enqueue(keys, len(keys) + size, work)

    def flush(self) -> asyncio.Future[None]:
        return self._enqueue((), 0, None)

    async def settle(self) -> None:
        """Wait for all the work that has been submitted."""
        await self.submit((), lambda _: None)

    async def store_catalog(self, catalog: Catalog) -> None:
        async with self.turn:
            await self._write(Commit(catalog=catalog.encode()), dict)

    async def mirror(self, change: Change, mark: bytes, identity: bytes | None = None) -> None:
        """Take in what the recorder holds already. The caller has the turn."""
        await self._indexes.relieve()
        transaction = Transaction(self.store, self.catalog)
        transaction.prefetch(change.records)
        for key, record in change.records.items():
            transaction.mirror(key, record)
        commit = replace(transaction.changes(), clear=change.clear, catalog=change.catalog)
        await self._commit(replace(commit, mark=mark, identity=identity))

    async def purge(self) -> None:
        """Remove what has expired, so that no query or count that starts after this sees it."""
        async with self.turn:
            while self.next_due <= (now := now_ms()):
                soonest = self.store.due(1)
                self.next_due = soonest[0][1] if soonest else _NEVER
                if self.next_due <= now and not await self._purge_some(_PURGED_KEYS):
                    self.next_due = now + _PURGE_RETRY_MS
                    return

    async def close(self) -> None:
        if self._worker:
            await self._worker
        async with self.turn:
            self._committer.shutdown()

    def _enqueue(
        self, keys: Sequence[bytes], size: int, work: Callable[[Transaction], Any] | None
    ) -> asyncio.Future[Any]:
        job = _Job(keys, size, work, asyncio.get_running_loop().create_future())
        self._jobs.append(job)
        if self._worker is None:
            self._worker = asyncio.create_task(self._work_off())
        return job.done

    async def _purge_some(self, most: int) -> bool:
        """A deadline means the same to every worker, so each purges its own store."""
        transaction = self._expiries(most)
        try:
            await self._commit(transaction.changes())
        except CommitError:
            # They cannot be deleted yet, but they can be hidden.
            commit = self._expiries(-1).changes()
            rewritten = self.store.fetch([row.key for row in commit.added]).values()
            self._indexes.apply(list(set(commit.removed) - {one.serial for one in rewritten}), ())
            await self._indexes.acknowledge()
            return False
        if self.recorder:
            self.recorder.note_expired(transaction.changed_records())
        return True

    def _expiries(self, most: int) -> Transaction:
        transaction = Transaction(self.store, self.catalog)
        transaction.prefetch(key for key, due in self.store.due(most) if due <= transaction.now)
        return transaction

    async def _work_off(self) -> None:
        try:
            while self._jobs:
                await self._indexes.relieve()
                async with self.turn:
                    group = self._next_group()
                    try:
                        results = await self._run_group(group)
                    except Exception as error:
                        results = [error] * len(group)
                for job, result in zip(group, results, strict=True):
                    if not job.done.done():
                        failed = isinstance(result, Exception)
                        (job.done.set_exception if failed else job.done.set_result)(result)
        finally:
            self._worker = None

    def _next_group(self) -> list[_Job]:
        count = keys = 0
        while count < len(self._jobs) and keys < _GROUP_KEYS and self._jobs[count].work:
            keys += self._jobs[count].size
            count += 1
        count = count or 1  # A flush is a group of its own.
        group, self._jobs = self._jobs[:count], self._jobs[count:]
        return group

    async def _run_group(self, group: list[_Job]) -> list[Any]:
        if group[0].work is None:
            await self._write(Commit(clear=True), dict)
            return [None]
        transaction = Transaction(self.store, self.catalog)
        transaction.growth_refusal = self._memory.refusal()
        results = _run(group, transaction)
        try:
            await self._write(transaction.changes(), transaction.changed_records)
        except CommitError as error:
            if not error.undone:
                raise  # Even what the group read is in doubt.
            # Run it again with every change refused, so that its reads are still answered.
            transaction = Transaction(self.store, self.catalog)
            transaction.refusal = str(error)
            return _run(group, transaction)
        return results

    async def _write(
        self, commit: Commit, records: Callable[[], dict[bytes, Record | None]]
    ) -> None:
        if self.recorder is None or not commit:
            await self._commit(commit)
        else:
            change = Change(records(), commit.clear, commit.catalog)
            await self.recorder.record(change, lambda at: self._commit(replace(commit, mark=at)))

    async def _commit(self, commit: Commit) -> None:
        if not commit:
            return
        loop = asyncio.get_running_loop()
        try:
            await loop.run_in_executor(self._committer, self.store.commit, commit)
        except CommitError as error:
            if not self.disk_trouble:
                _log.error("Refusing writes: %s", error.__cause__)
            self.disk_trouble = f"it cannot write to its disk ({error.__cause__})"
            await loop.run_in_executor(self._committer, self.store.fold_log)
            raise
        self.disk_trouble = None
        self._indexes.apply(commit.removed, commit.added)
        if commit.clear:
            self._indexes.reconcile()
        for deadlines in commit.deadlines.values():
            if deadlines.due is not None:
                self.next_due = min(self.next_due, deadlines.due)
        await self._indexes.acknowledge()


def _run(group: list[_Job], transaction: Transaction) -> list[Any]:
    transaction.prefetch(key for job in group for key in job.keys)
    return [job.work(transaction) for job in group if job.work]
