"""One index on one shard: it follows the store's writes and hands out snapshots.

Writes gather in a buffer. One task turns the buffer into a segment when it is large, when writes
pause or when a query needs it, and publishes that segment with the buffer's deletions in one step,
so a rewritten document is never absent or doubled. The same task works off the backlog: the stored
rows that no segment holds, after a restart or for a new index.

A query must see the writes that have been acknowledged. While an index is being queried, a large
commit is therefore indexed before it is acknowledged: the writer waits, and the queries do not.
"""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from itertools import compress, repeat
from operator import attrgetter
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from common.errors import CommandError, shown
from common.memory import release_memory
from common.records import Row
from common.schema import Schema
from common.settings import Settings
from shard.index import files, merging
from shard.index.builder import Built, build_segment
from shard.index.failures import Failures
from shard.index.shelf import Shelf, reconcile
from shard.index.snapshot import LiveSegment, Snapshot
from shard.index.source import RowSource
from shard.vectors import Graphs

_T = TypeVar("_T")

_BATCH_BYTES = 6 << 20
_ROW_BYTES = 200  # what a row costs beyond its value
_FIRST_BACKLOG_ROWS = 1000
_INLINE_BYTES = 16 << 10  # Less than this is built or merged sooner than a thread would wake.
_LULL_SECONDS = 0.2
_QUERIED_SECONDS = 1.0
_SERIAL, _KEY, _KIND, _VALUE = map(attrgetter, ("serial", "key", "kind", "value"))

_log = logging.getLogger(__name__)


class Index:
    def __init__(
        self,
        schema: Schema,
        settings: Settings,
        folder: Path,
        source: RowSource,
        workers: Executor,
        threads: int,
    ) -> None:
        self.schema = schema
        self.failures = Failures(folder)
        self.graphs = Graphs(schema, folder, threads)
        self._settings = settings
        self._source = source
        self._workers = workers
        self._shelf = Shelf(schema, folder)
        self._owned: NDArray[np.bool_] | None = None
        self._snapshot: Snapshot | None = None

        self._buffer: dict[int, Row] = {}
        self._buffer_bytes = 0
        self._deleted: list[int] = []
        self._writes = self._published = 0  # counts of `apply` calls
        self._acknowledged = 0  # the count that a query must see
        self._wanted = 0  # the count that something waits for
        self._queried_at = -math.inf

        self._opened = False
        self._unreconciled = True
        self._scanned_through = -1
        self._backlog = np.empty(0, np.int64)
        self._backlog_rows = _FIRST_BACKLOG_ROWS
        self.backlog_size = 0  # at its start, for progress

        self._progress: asyncio.Future[None] | None = None
        self._broken: Exception | None = None
        self._builder: asyncio.Task[None] | None = None
        self._merger: asyncio.Task[None] | None = None
        self._lull: asyncio.TimerHandle | None = None
        self._closed = False
        self.written_at = time.monotonic()  # for TEMPORARY
        self._start_building()

    @property
    def backlog(self) -> int:
        """How many stored rows are yet to be indexed."""
        return len(self._backlog)

    @property
    def is_complete(self) -> bool:
        return not self._unreconciled and not len(self._backlog)

    @property
    def is_overloaded(self) -> bool:
        return self._buffer_bytes > 4 * _BATCH_BYTES

    def apply(self, removed: Sequence[int], added: Sequence[Row]) -> None:
        rows = self._covered(added)
        if not rows and not removed:
            return
        self._buffer.update(zip(map(_SERIAL, rows), rows, strict=True))
        self._buffer_bytes += sum(map(len, map(_VALUE, rows))) + _ROW_BYTES * len(rows)
        self._deleted += [serial for serial in removed if self._buffer.pop(serial, None) is None]
        self._writes += 1
        self.written_at = time.monotonic() if rows else self.written_at
        if self._buffer_bytes >= _BATCH_BYTES:
            self._wanted = self._writes
            self._start_building()
        self._await_lull()

    @property
    def delays_acknowledgement(self) -> bool:
        is_queried = time.monotonic() - self._queried_at < _QUERIED_SECONDS
        return is_queried and self.is_complete and self._buffer_bytes > _INLINE_BYTES

    def acknowledge(self) -> None:
        self._acknowledged = self._writes

    def own(self, slots: NDArray[np.bool_] | None) -> None:
        self._owned = slots
        self._snapshot = None

    def reconcile(self) -> None:
        """Compare with the store again, after it changed other than through `apply`."""
        self._unreconciled = True
        self._start_building()

    def current(self) -> Snapshot | None:
        """A snapshot that holds every acknowledged write, if there can be one without waiting."""
        self._queried_at = time.monotonic()
        if self._published >= self._acknowledged and self.is_complete:
            return self._snapshot or self._take_snapshot()
        if self._builder is None and self.is_complete and self._buffer_bytes <= _INLINE_BYTES:
            writes, rows, deleted = self._take_buffer()
            self._publish(writes, self._build(rows), deleted)
            return self._take_snapshot()
        return None

    async def catch_up(self, whole: bool = True) -> Snapshot:
        """A snapshot that holds every write so far, and if `whole`, the backlog too."""
        wanted = self._wanted = self._writes
        while self._published < wanted or self._unreconciled or (whole and self.backlog):
            if self._broken or self._closed:
                reason = f"cannot be built: {self._broken}" if self._broken else "was changed"
                raise CommandError(f"Index `{shown(self.schema.name)}` {reason}")
            self._start_building()
            self._progress = self._progress or asyncio.get_running_loop().create_future()
            await asyncio.shield(self._progress)
        return self._take_snapshot()

    async def checkpoint(self) -> None:
        """Put every segment in a synced file, so that a restart has nothing to index."""
        await self.catch_up(whole=False)
        while self._merger:
            await asyncio.shield(self._merger)
        self._merger = asyncio.create_task(self._save_all())
        await asyncio.shield(self._merger)
        await self.graphs.checkpoint()

    async def close(self) -> None:
        """Stop all work. On return, nothing writes to the folder any more."""
        self._closed = True
        if self._lull:
            self._lull.cancel()
        await asyncio.gather(*filter(None, [self._builder, self._merger]))
        self._report_progress()
        await self.graphs.close()

    def _covered(self, rows: Sequence[Row]) -> Sequence[Row]:
        kind, prefixes, after = self.schema.kind, self.schema.prefixes, self._scanned_through
        rows = list(compress(rows, map(bytes.startswith, map(_KEY, rows), repeat(prefixes))))
        if not rows or (rows[0].serial > after and set(map(_KIND, rows)) == {kind}):
            return rows
        return [row for row in rows if row.kind == kind and row.serial > after]

    async def _run(self, work: Callable[[], _T]) -> _T:
        return await asyncio.get_running_loop().run_in_executor(self._workers, work)

    def _take_snapshot(self) -> Snapshot:
        if self._snapshot is None:
            segments = tuple(map(self._visible, self._shelf.segments))
            self._snapshot = Snapshot(self.schema, segments, not self.is_complete, self.graphs)
        return self._snapshot

    def _visible(self, live: LiveSegment) -> LiveSegment:
        if self._owned is None:
            return live
        return live.within(self._owned)

    def _take_buffer(self) -> tuple[int, list[Row], list[int]]:
        taken = self._writes, list(self._buffer.values()), self._deleted
        self._buffer, self._buffer_bytes, self._deleted = {}, 0, []
        return taken

    def _build(self, rows: Sequence[Row]) -> Built:
        built = build_segment(self.schema, self._settings, rows)
        return Built(built.segment and self._shelf.keep(built.segment), built.failures)

    def _publish(self, writes: int, built: Built, deleted: Sequence[int]) -> None:
        if deleted:
            self._shelf.delete(deleted)
        if built.segment:
            self._shelf.hold([*self._shelf.segments, LiveSegment.of(built.segment)])
        self.failures.add(built.failures)
        self._published = writes
        self._changed()
        self._start_merging(idle=False)

    def _changed(self) -> None:
        self._snapshot = None
        if self.graphs.exist and not self._unreconciled:
            segments = tuple(self._shelf.segments)
            self.graphs.follow(Snapshot(self.schema, segments, not self.is_complete, self.graphs))

    def _report_progress(self) -> None:
        if self._progress:
            self._progress.set_result(None)
            self._progress = None

    def _start_building(self) -> None:
        if self._builder is None and not self._closed:
            self._builder = asyncio.create_task(self._keep_building())

    async def _keep_building(self) -> None:
        try:
            while not self._closed and (self._published < self._wanted or not self.is_complete):
                await (self._reconcile() if self._unreconciled else self._build_batch())
                self._broken = None
                self._report_progress()
        except Exception as error:
            # The rows in hand are lost to the index, so it must not answer until it has them again.
            _log.exception("Cannot build index %s", shown(self.schema.name))
            self._broken, self._unreconciled = error, True
            self._report_progress()
        finally:
            self._builder = None
            self._await_lull()

    async def _reconcile(self) -> None:
        while self._merger:
            await asyncio.shield(self._merger)
        writes = self._take_buffer()[0]  # The scan sees whatever was in it.
        held = self._shelf.segments if self._opened else await self._run(self._shelf.read)
        segments, missing = await self._run(
            lambda: reconcile(held, self._source.serials(self.schema.kind, self.schema.prefixes))
        )
        # A row that was committed before the scan may reach `apply` only after it.
        self._scanned_through = int(missing.max(initial=self._scanned_through))
        self._backlog = missing[~np.isin(missing, list(self._buffer))]
        self.backlog_size = self.backlog
        self._shelf.hold(segments)
        self._opened, self._unreconciled, self._published = True, False, writes
        self._changed()

    async def _build_batch(self) -> None:
        writes, rows, deleted = self._take_buffer()
        serials = self._backlog[: self._backlog_rows].tolist()

        def build() -> tuple[Built, int]:
            old = self._source.rows(serials) if serials else []
            return self._build(old + rows), sum([len(row.value) + _ROW_BYTES for row in old])

        built, size = await self._run(build)
        if size:
            self._backlog_rows = max(1, len(serials) * _BATCH_BYTES // size)
        self._backlog = self._backlog[len(serials) :]
        self._publish(writes, built, deleted)

    def _await_lull(self) -> None:
        if self._lull is None and not self._closed:
            loop = asyncio.get_running_loop()
            self._lull = loop.call_later(_LULL_SECONDS, self._check_lull, self._writes)

    def _check_lull(self, writes: int) -> None:
        self._lull = None
        if self._writes != writes or self._builder or self._merger:
            self._await_lull()
        elif self._published < writes or self._broken:
            self._wanted = writes
            self._start_building()
        elif not self._start_merging(idle=True):
            release_memory()

    def _start_merging(self, idle: bool) -> bool:
        if self._merger or self._closed or self._unreconciled:
            return False
        inputs = merging.choose(self._shelf.segments, idle)
        if inputs:
            self._merger = asyncio.create_task(self._merge(inputs))
        return bool(inputs)

    async def _merge(self, inputs: list[LiveSegment]) -> None:
        try:
            self._shelf.replace(
                inputs, await self._run(lambda: self._shelf.keep(merging.merge(inputs)))
            )
        except Exception:
            _log.exception("Cannot merge segments of index %s", shown(self.schema.name))
            return
        finally:
            self._merger = None
        self._changed()
        self._start_merging(idle=False)
        self._await_lull()

    async def _save_all(self) -> None:
        try:
            for live in self._shelf.segments:
                whole = LiveSegment.of(live.segment)
                saved = await self._run(lambda: self._shelf.keep(whole.segment, True))  # noqa: B023
                if saved is not whole.segment:
                    self._shelf.replace([whole], saved)
            self._changed()
            paths = [live.segment.path for live in self._shelf.segments]
            await self._run(lambda: files.sync(filter(None, paths)))
            self.failures.save()
        finally:
            self._merger = None
