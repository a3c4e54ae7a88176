"""Running planned steps over a batch, on a shard or on the coordinator."""

import time
from collections.abc import Iterable

import numpy as np

from common.columns.batch import Batch
from common.columns.sorting import sort_rows
from common.expressions.budget import Budget
from common.expressions.evaluate import evaluate, holds
from common.generated.aggregate_pb2 import ArrangeStep, Step
from common.generated.search_pb2 import Phase
from common.pipeline.binding import KEY, STAMP
from common.pipeline.grouping import finish_groups, partial_groups


class Trace:
    """The time that each step took, and the rows that it gave."""

    def __init__(self) -> None:
        self.phases: list[Phase] = []
        self._mark = time.perf_counter()

    def lap(self, rows: int) -> None:
        started, self._mark = self._mark, time.perf_counter()
        self.phases.append(Phase(ms=1000 * (self._mark - started), count=rows))


def run_steps(steps: Iterable[Step], batch: Batch, budget: Budget, trace: Trace) -> Batch:
    for step in steps:
        batch = run_step(step, batch, budget)
        trace.lap(batch.size)
    return batch


def run_step(step: Step, batch: Batch, budget: Budget) -> Batch:
    budget.check()
    kind = step.WhichOneof("kind")
    if kind == "apply":
        budget.require(8 * batch.size * len(batch.columns), "the computed columns")
        return batch.with_column(step.apply.output, evaluate(step.apply.expression, batch, budget))
    if kind == "filter":
        return batch.take(np.flatnonzero(holds(step.filter.expression, batch, budget)))
    if kind == "arrange":
        return arrange(step.arrange, batch, budget)
    return finish_groups(step.group, partial_groups(step.group, batch, budget), budget)


def arrange(step: ArrangeStep, batch: Batch, budget: Budget) -> Batch:
    end = min(step.offset + step.count, batch.size)
    # The order of the documents themselves is no sort of the user's, so a cursor can always stream.
    width = sum(key.column not in (STAMP, KEY) for key in step.keys)
    budget.require(16 * end * width, "the sort")
    return batch.take(sort_rows(batch, step.keys, end if step.count else 0)[step.offset :])
