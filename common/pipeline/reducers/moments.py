"""Reducers whose state is a few numbers for each group: COUNT, SUM, AVG, MIN, MAX and STDDEV.

Whatever is not a number is skipped, and a group with no numbers gives 0.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from common.arguments import Arguments
from common.columns.column import Column, Numbers
from common.errors import CommandError
from common.expressions.budget import Budget
from common.generated.aggregate_pb2 import Reduction
from common.pipeline.reducers.reducer import Grouped, Reducer, numbers_of, one_row_each
from common.pipeline.steps import Operands


def _ratio(dividend: NDArray[Any], divisor: NDArray[Any]) -> NDArray[Any]:
    return np.where(divisor > 0, dividend / divisor, 0.0)


def _add_up(_: Reduction, states: Grouped) -> Grouped:
    return one_row_each(*(states.totals(states.numbers(column)) for column in states.rows.columns))


def _first_column(_: Reduction, state: Grouped, __: Budget) -> Column:
    return state.rows.column(0)


def _read_nothing(arguments: Arguments, _: str) -> Operands:
    if arguments:
        raise CommandError("Count accepts 0 values only")
    return Operands()


def _count(_: Reduction, rows: Grouped) -> Grouped:
    return one_row_each(rows.totals())


def _sum(reduction: Reduction, rows: Grouped) -> Grouped:
    rows = numbers_of(reduction, rows)
    return one_row_each(rows.totals(rows.numbers(0)))


def _sum_and_count(reduction: Reduction, rows: Grouped) -> Grouped:
    rows = numbers_of(reduction, rows)
    return one_row_each(rows.totals(rows.numbers(0)), rows.totals())


def _average(_: Reduction, state: Grouped, __: Budget) -> Column:
    return Numbers(_ratio(state.numbers(0), state.numbers(1)))


def _extreme(choose: np.ufunc, worst: float) -> Reducer:
    """The state has a row only for the groups that have a number."""

    def merge(_: Reduction, states: Grouped) -> Grouped:
        best = np.full(states.groups.count, worst)
        choose.at(best, states.groups.ids, states.numbers(0).astype(np.float64, copy=False))
        return one_row_each(best).without(states.totals() == 0)

    def finish(_: Reduction, state: Grouped, __: Budget) -> Column:
        return Numbers(state.totals(state.numbers(0)))

    return Reducer(lambda call, rows: merge(call, numbers_of(call, rows)), merge, finish)


def _pool(rows: Grouped, counts: NDArray[Any], means: NDArray[Any], squares: Any) -> Grouped:
    """Count, mean and the sum of squared deviations, which unlike raw squares do not cancel."""
    count = rows.totals(counts)
    mean = _ratio(rows.totals(counts * means), count)
    # A second pass takes the rounding out of the mean, so that equal values deviate by exactly 0.
    mean += _ratio(rows.totals(counts * (means - mean.take(rows.groups.ids))), count)
    deviations = means - mean.take(rows.groups.ids)
    return one_row_each(count, mean, rows.totals(squares + counts * deviations**2))


def _spread(reduction: Reduction, rows: Grouped) -> Grouped:
    rows = numbers_of(reduction, rows)
    return _pool(rows, np.ones(rows.rows.size), rows.numbers(0), 0)


def _merge_spreads(_: Reduction, states: Grouped) -> Grouped:
    return _pool(states, states.numbers(0), states.numbers(1), states.numbers(2))


def _standard_deviation(_: Reduction, state: Grouped, __: Budget) -> Column:
    """Of a sample: the divisor is one less than the count."""
    return Numbers(np.sqrt(_ratio(state.numbers(2), state.numbers(0) - 1)))


COUNT = Reducer(_count, _add_up, _first_column, _read_nothing)
SUM = Reducer(_sum, _add_up, _first_column)
AVG = Reducer(_sum_and_count, _add_up, _average)
MIN = _extreme(np.minimum, np.inf)
MAX = _extreme(np.maximum, -np.inf)
STDDEV = Reducer(_spread, _merge_spreads, _standard_deviation)
