"""QUANTILE, exactly: the least value with at least that share of its group at or below it.

The state is each group's distinct values with their counts, in order of group and then of value.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from common.arguments import Arguments
from common.columns.column import Column, Numbers
from common.columns.distinct import count_rows, label_rows
from common.errors import CommandError
from common.expressions.budget import Budget
from common.generated.aggregate_pb2 import Reduction
from common.pipeline.reducers.reducer import Grouped, Reducer, numbers_of, read_property, state_of
from common.pipeline.steps import Operands

_FINEST_RESOLUTION = 1000


def _read(arguments: Arguments, reducer: str) -> Operands:
    name, share = read_property(arguments, reducer), arguments.take_number(reducer)
    if not 0 <= share <= 1:
        raise CommandError("Percentage must be between 0.0 and 1.0")
    # A resolution tunes RediSearch's approximation. An exact answer meets any.
    if arguments and not 1 <= arguments.take_integer("<resolution>") <= _FINEST_RESOLUTION:
        raise CommandError("Invalid resolution")
    return Operands(name, share)


def _histogram(rows: Grouped, weights: NDArray[Any] | None) -> Grouped:
    values = state_of(rows.groups, rows.rows.column(0))
    keys = [rows.groups, values.rows.column(0)]
    if weights is None:
        sizes, firsts = count_rows(keys, rows.rows.size)
        counts = sizes.astype(np.float64)
    else:
        bins, firsts = label_rows(keys, rows.rows.size)
        counts = bins.totals(weights)
    distinct = values.take(firsts)
    return state_of(distinct.groups, distinct.rows.column(0), Numbers(counts))


def _finish(reduction: Reduction, state: Grouped, _: Budget) -> Column:
    counts, share = state.numbers(1), reduction.parameter
    sizes = state.totals(counts)
    rank = np.ceil(share * sizes)
    rank -= (rank - 1) / sizes >= share  # 0.07 * 100 is a little over 7
    filled = np.flatnonzero(sizes)
    places = (sizes.cumsum() - sizes + np.maximum(rank, 1)).take(filled)
    result = np.zeros(state.groups.count)
    result[filled] = state.numbers(0).take(counts.cumsum().searchsorted(places))
    return Numbers(result)


QUANTILE = Reducer(
    lambda reduction, rows: _histogram(numbers_of(reduction, rows), None),
    lambda _, states: _histogram(states, states.numbers(1)),
    _finish,
    _read,
)
