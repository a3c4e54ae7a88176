"""COUNT_DISTINCT and TOLIST. The state is each group's distinct values."""

from itertools import pairwise
from typing import Any

import numpy as np

from common.columns.column import (
    Column,
    Numbers,
    as_coded,
    footprints,
    from_values,
    missing_rows,
)
from common.columns.distinct import distinct_rows
from common.columns.sorting import identity_ranks
from common.columns.values import Array
from common.expressions.budget import Budget
from common.generated.aggregate_pb2 import Reduction
from common.pipeline.reducers.reducer import Grouped, Reducer, Stage, state_of


def _distinct(_: Reduction, rows: Grouped) -> Grouped:
    return rows.take(distinct_rows([rows.groups, rows.rows.column(0)], rows.rows.size))


def _distinct_inputs(skip_null: bool) -> Stage:
    def partial(reduction: Reduction, rows: Grouped) -> Grouped:
        distinct = _distinct(reduction, state_of(rows.groups, rows.rows.column(reduction.input)))
        return distinct.without(missing_rows(distinct.rows.column(0), or_null=skip_null))

    return partial


def _sizes(_: Reduction, state: Grouped, __: Budget) -> Column:
    return Numbers(state.totals())


def _sorted_lists(_: Reduction, state: Grouped, budget: Budget) -> Column:
    order = np.lexsort((identity_ranks(state.rows.column(0)), state.groups.ids))
    return as_arrays(state.take(order), budget)


def as_arrays(state: Grouped, budget: Budget) -> Column:
    """Column 0 as an array for each group. The rows must be in order of group."""
    column = as_coded(state.rows.column(0)).compact()
    budget.require(footprints(column.values).take(column.codes).sum(), "the lists")
    values: list[Any] = column.to_list()
    bounds = state.groups.ids.searchsorted(np.arange(state.groups.count + 1)).tolist()
    return from_values([Array(tuple(values[start:end])) for start, end in pairwise(bounds)])


COUNT_DISTINCT = Reducer(_distinct_inputs(skip_null=True), _distinct, _sizes)
TOLIST = Reducer(_distinct_inputs(skip_null=False), _distinct, _sorted_lists)
