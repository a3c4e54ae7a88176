"""The coordinator's open cursors: their numbers, their cap and their expiry."""

import asyncio
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial

from common.errors import CommandError
from common.generated.aggregate_pb2 import Page
from common.pipeline.running import Trace
from common.resp import Reply
from common.schema import Schema
from coordinator.aggregate.arguments import CursorOptions
from coordinator.aggregate.merge import Work, merge
from coordinator.aggregate.pages import HeldPages, Pages, StreamedPages
from coordinator.aggregate.request import BYTES_A_ROW, Request
from coordinator.cluster.cluster import Cluster
from coordinator.front.session import Session


@dataclass
class _Cursor:
    number: int
    request: Request
    count: int
    max_idle_ms: int
    pages: Pages | None = None  # None while the query runs
    timer: asyncio.TimerHandle | None = None  # None while it is being read
    reading: asyncio.Lock = field(default_factory=asyncio.Lock)


class Cursors:
    def __init__(self) -> None:
        self._open: dict[int, _Cursor] = {}

    def __len__(self) -> int:
        return len(self._open)

    def of_index(self, schema: Schema) -> int:
        return sum(cursor.request.schema.id == schema.id for cursor in self._open.values())

    async def open(self, cluster: Cluster, request: Request, options: CursorOptions) -> int:
        """Run the query, and give the number of its cursor."""
        most = cluster.catalog.settings.max_cursors
        if len(self._open) >= most:
            self.collect(cluster)
        if len(self._open) >= most:
            raise CommandError(f"Too many open cursors: MAX_CURSORS is {most}")
        while (number := 1 + secrets.randbelow(2**31 - 1)) in self._open:
            pass
        cursor = self._open[number] = _Cursor(number, request, options.count, options.max_idle_ms)
        with self.closing_on_failure(cluster, number):
            cursor.pages = await _run_query(cluster, cursor)
        self._rest(cluster, cursor)
        return number

    @contextmanager
    def closing_on_failure(self, cluster: Cluster, number: int) -> Iterator[None]:
        """For the time until the client has learnt the cursor's number."""
        try:
            yield
        except BaseException:
            self.close(cluster, number)
            raise

    async def read(self, session: Session, number: int, count: int) -> Reply:
        """A `count` other than 0 holds for later reads too."""
        cluster, cursor = session.cluster, self._open.get(number)
        if cursor is None:
            raise CommandError("Cursor not found")
        async with cursor.reading:
            if number not in self._open or cursor.pages is None:
                raise CommandError("Cursor not found")
            if _index_is_gone(cluster, cursor):
                self.close(cluster, number)
                raise CommandError("The index was dropped while the cursor was idle")
            if cursor.timer:
                cursor.timer.cancel()
                cursor.timer = None
            try:
                return await self._next_page(session, cursor, cursor.pages, count or cursor.count)
            finally:
                self._rest(cluster, cursor)

    def close(self, cluster: Cluster, number: int) -> bool:
        cursor = self._open.pop(number, None)
        if cursor and cursor.timer:
            cursor.timer.cancel()
        if cursor and cursor.request.cut.streams:
            # A shard that misses this has lost the stream, or lets the cursor expire.
            payload = Page(cursor=number).SerializeToString()
            closing = cluster.broadcast("cursor-close", payload, partial=True)
            closing.add_done_callback(lambda done: done.cancelled() or done.exception())
        return cursor is not None

    def collect(self, cluster: Cluster) -> int:
        """Close the cursors of dropped indexes, and expired ones whose timers have yet to run."""
        now = asyncio.get_running_loop().time()
        idle = [(cursor, cursor.timer.when()) for cursor in self._open.values() if cursor.timer]
        return sum(
            self.close(cluster, cursor.number)
            for cursor, expiry in idle
            if expiry <= now or _index_is_gone(cluster, cursor)
        )

    def _rest(self, cluster: Cluster, cursor: _Cursor) -> None:
        if cursor.number in self._open:
            loop, seconds = asyncio.get_running_loop(), cursor.max_idle_ms / 1000
            cursor.timer = loop.call_later(seconds, self.close, cluster, cursor.number)

    async def _next_page(
        self, session: Session, cursor: _Cursor, pages: Pages, count: int
    ) -> Reply:
        cluster, request = session.cluster, cursor.request
        work = Work(cluster.catalog.settings, request.options)
        table, remaining = await pages.read(cluster, count, work)
        style = request.style(session)
        reply = await work.run(
            BYTES_A_ROW * table.rows.size,
            lambda: table.reply(style, work.budget, request.warnings),
        )
        cursor.pages, cursor.count = remaining, count
        if table.rows.size < count:
            self.close(cluster, cursor.number)
        return [reply, cursor.number if cursor.number in self._open else 0]


def _index_is_gone(cluster: Cluster, cursor: _Cursor) -> bool:
    schema = cluster.catalog.indexes.get(cursor.request.schema.name)
    return schema is None or schema.id != cursor.request.schema.id


async def _run_query(cluster: Cluster, cursor: _Cursor) -> Pages:
    request = cursor.request
    work = Work(cluster.catalog.settings, request.options)
    if request.cut.streams:
        request.plan.cursor, request.plan.max_idle_ms = cursor.number, cursor.max_idle_ms
    answers = await request.ask(cluster)
    if not request.cut.streams or not answers.results:
        finish = partial(merge, request.cut, answers, work.budget, Trace())
        return HeldPages(await work.run(answers.size, finish))
    step, fetched = request.cut.shared.step.arrange, dict.fromkeys(answers.results, 0)
    return StreamedPages(request, answers.total, answers.gaps, fetched, step.offset, step.count)


CURSORS = Cursors()


def cursor_counts(schema: Schema) -> tuple[int, int]:
    """All the open cursors, and this index's."""
    return len(CURSORS), CURSORS.of_index(schema)
