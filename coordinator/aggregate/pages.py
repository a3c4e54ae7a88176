"""Where a cursor's rows come from.

Reading a page changes nothing: it gives the pages that remain, and the cursor moves on to those
only once its reply is made. So a read that fails, or whose client leaves, loses no rows.
"""

import asyncio
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from common.columns.batch import Batch, concatenate_batches
from common.columns.column import as_numbers, constant
from common.columns.packing import unpack_batch
from common.columns.sorting import sort_rows
from common.errors import CommandError
from common.generated.aggregate_pb2 import AggregateResult, Page
from coordinator.aggregate.fanout import Gaps
from coordinator.aggregate.merge import Work
from coordinator.aggregate.reply import Table
from coordinator.aggregate.request import Request
from coordinator.cluster.cluster import Cluster
from coordinator.cluster.errors import ShardLostError

_SHARD = -1  # the column that says where a waiting row came from
_SKIP_AT_ONCE = 10_000


@dataclass(frozen=True)
class HeldPages:
    """A finished result, such as groups, which the coordinator hands out in parts."""

    table: Table
    position: int = 0

    async def read(self, cluster: Cluster, count: int, work: Work) -> tuple[Table, Self]:
        end = min(self.position + count, self.table.rows.size)
        rows = self.table.rows.take(np.arange(self.position, end))
        return replace(self.table, rows=rows), replace(self, position=end)


@dataclass(frozen=True)
class StreamedPages:
    """A merge of the shards' sorted rows.

    With as many rows waiting from each shard as the page holds, the best of them all are the page.
    """

    request: Request
    total: int
    gaps: Gaps
    fetched: dict[int, int]  # by shard
    skip: int
    remaining: int
    waiting: Batch | None = None

    async def read(self, cluster: Cluster, count: int, work: Work) -> tuple[Table, Self]:
        pages = self
        while pages.skip:
            step = min(pages.skip, _SKIP_AT_ONCE)
            rows, pages = await pages._take(cluster, step, work)
            pages = replace(pages, skip=pages.skip - step if rows.size == step else 0)
        rows, pages = await pages._take(cluster, min(count, pages.remaining), work)
        table = Table(self.request.cut.pipeline, rows, self.total, pages.gaps)
        return table, replace(pages, remaining=pages.remaining - rows.size)

    async def _take(self, cluster: Cluster, count: int, work: Work) -> tuple[Batch, Self]:
        results, gaps = await self._top_up(cluster, count)
        fetched = {shard: self.fetched[shard] + result.sent for shard, result in results.items()}

        def merge() -> tuple[Batch, Batch]:
            parts = [] if self.waiting is None else [self.waiting]
            for shard, result in results.items():
                origin = constant(float(shard), result.sent)
                parts.append(unpack_batch(result.batches[0]).with_column(_SHARD, origin))
            rows = concatenate_batches(parts)
            best = sort_rows(rows, self.request.cut.shared.step.arrange.keys, count)
            rest = rows.take(np.delete(np.arange(rows.size), best))
            return rows.take(best), rest.select(rest.columns)

        size = sum(len(result.batches[0]) for result in results.values())
        page, waiting = await work.run(size, merge)
        return page, replace(self, fetched=fetched, waiting=waiting, gaps=gaps)

    async def _top_up(
        self, cluster: Cluster, count: int
    ) -> tuple[dict[int, AggregateResult], Gaps]:
        """Every shard is asked, even for no rows, which keeps its cursor from going idle."""
        origins = as_numbers(self.waiting.column(_SHARD)).values if self.waiting else np.empty(0)
        options, calls = self.request.options, []
        for shard, start in self.fetched.items():
            wanted = max(0, count - int(np.count_nonzero(origins == shard)))
            page = Page(cursor=self.request.plan.cursor, start=start, count=wanted)
            calls.append(
                cluster.call(shard, "cursor-read", page.SerializeToString(), options.timeout_ms)
            )
        replies = await asyncio.gather(*calls, return_exceptions=True)
        results, missing = {}, []
        for shard, reply in zip(self.fetched, replies, strict=True):
            if isinstance(reply, bytes):
                results[shard] = AggregateResult.FromString(reply)
            elif options.partial and isinstance(reply, ShardLostError):
                missing.append(shard)
            else:
                raise reply
        if not results and self.waiting is None:
            raise CommandError("No shard answered")
        return results, self.gaps | Gaps(frozenset(missing))


Pages = HeldPages | StreamedPages
