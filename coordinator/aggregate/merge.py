"""The coordinator's half of a pipeline: merge what the shards sent, and run the remaining steps."""

import asyncio
import time
from collections.abc import Callable, Sequence
from typing import TypeVar

from common.columns.batch import Batch
from common.errors import CommandError
from common.expressions.budget import Budget
from common.pipeline.binding import BoundStep
from common.pipeline.cutting import Cut, reply_columns
from common.pipeline.grouping import PartialGroups, finish_groups, merge_groups
from common.pipeline.running import Trace, run_step, run_steps
from common.query.options import QueryOptions
from common.settings import Settings
from coordinator.aggregate.fanout import Answers
from coordinator.aggregate.reply import Table

Result = TypeVar("Result")

_INLINE_BYTES = 256 << 10  # More than this from the shards is handled on a thread.


class Work:
    """One command's work on the coordinator, within its deadline and its memory."""

    def __init__(self, settings: Settings, options: QueryOptions) -> None:
        # A partial answer is what the shards gave by the deadline, so merging it may go past that.
        limited = options.timeout_ms and not options.partial
        self._deadline = time.monotonic() + options.timeout_ms / 1000 if limited else None
        self.budget = Budget(settings.max_query_memory, self._check)

    async def run(self, size: int, function: Callable[[], Result]) -> Result:
        self.budget.require(size, "the shards' results")
        if size <= _INLINE_BYTES:
            return function()
        try:
            return await asyncio.to_thread(function)
        except asyncio.CancelledError:
            self._deadline = 0  # which stops the thread at its next check
            raise

    def _check(self) -> None:
        if self._deadline is not None and time.monotonic() > self._deadline:
            raise CommandError("Timeout limit was reached")


def merge(cut: Cut, answers: Answers, budget: Budget, trace: Trace) -> Table:
    if not answers.results:
        return Table(cut.pipeline, answers.rows(reply_columns(cut.pipeline)), 0, answers.gaps)
    if cut.groups:
        step = cut.shared.step.group
        parts = [PartialGroups.unpack(result.batches) for result in answers.results.values()]
        rows = finish_groups(step, merge_groups(step, parts, budget), budget)
    else:
        rows = run_step(cut.shared.step, answers.rows(cut.shard_pipeline.sent), budget)
    trace.lap(rows.size)
    rows, total = complete(cut.rest, rows, answers.total, budget, trace)
    return Table(cut.pipeline, rows, total, answers.gaps)


def complete(
    steps: Sequence[BoundStep], rows: Batch, total: int, budget: Budget, trace: Trace
) -> tuple[Batch, int]:
    """The rows after the steps, and how many reached the last arrange, if there is one."""
    for bound in steps:
        if bound.step.HasField("arrange"):
            total = rows.size
        rows = run_steps([bound.step], rows, budget, trace)
    return rows, total
