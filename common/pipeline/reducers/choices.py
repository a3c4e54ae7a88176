"""Reducers that choose rows: FIRST_VALUE and RANDOM_SAMPLE.

The state is the chosen rows with what they were chosen by, so merging is choosing again.
"""

import numpy as np

from common.arguments import Arguments
from common.columns.column import Column, Numbers, concatenate, constant, missing_rows, with_nulls
from common.columns.sorting import first_rows
from common.columns.values import MISSING
from common.errors import CommandError
from common.expressions.budget import Budget
from common.generated.aggregate_pb2 import Reduction
from common.pipeline.reducers.reducer import Grouped, Reducer, read_property, state_of
from common.pipeline.reducers.sets import as_arrays
from common.pipeline.steps import Operands, SortKey

_LARGEST_SAMPLE = 1000


def _read_first(arguments: Arguments, reducer: str) -> Operands:
    name = read_property(arguments, reducer)
    if not arguments.accept(b"BY"):
        return Operands(name)
    by = read_property(arguments, reducer)
    descending = arguments.accept_descending()
    return Operands(name, by=SortKey(by, descending))


def _first(reduction: Reduction, rows: Grouped) -> Grouped:
    keys = list(reduction.order)
    if reduction.HasField("by"):
        keys.insert(0, reduction.by)
        rows = rows.without(missing_rows(rows.rows.column(reduction.input)))
    chosen = rows.take(first_rows(rows.rows, rows.groups, keys))
    return Grouped(chosen.groups, chosen.rows.select({reduction.input, *(k.column for k in keys)}))


def _chosen_values(reduction: Reduction, state: Grouped, _: Budget) -> Column:
    rows = np.full(state.groups.count, state.rows.size)
    rows[state.groups.ids] = np.arange(state.rows.size)
    values = concatenate([state.rows.column(reduction.input), constant(MISSING)])
    return with_nulls(values.take(rows))


def _read_sample(arguments: Arguments, reducer: str) -> Operands:
    name, size = read_property(arguments, reducer), arguments.take_integer("<sample size>")
    if size > _LARGEST_SAMPLE:
        raise CommandError("Sample size too large")
    return Operands(name, size)


def _draw(reduction: Reduction, rows: Grouped) -> Grouped:
    """Each row draws a lot, and the lowest lots win wherever they were drawn. That is uniform."""
    column = rows.rows.column(reduction.input)
    lots = np.random.default_rng().random(len(column))
    rows = state_of(rows.groups, column, Numbers(lots)).without(missing_rows(column))
    # To sort fewer rows, drop the high lots of the groups that have enough low ones.
    ids, wanted = rows.groups.ids, reduction.parameter
    low = rows.numbers(1) * rows.totals().take(ids) < 2 * wanted + 16
    return _lowest_lots(reduction, rows.without(~low & (rows.totals(low) >= wanted).take(ids)))


def _lowest_lots(reduction: Reduction, states: Grouped) -> Grouped:
    states = states.take(np.lexsort((states.numbers(1), states.groups.ids)))
    ids = states.groups.ids
    return states.without(np.arange(len(ids)) - ids.searchsorted(ids) >= reduction.parameter)


FIRST_VALUE = Reducer(_first, _first, _chosen_values, _read_first, ordered=True)
RANDOM_SAMPLE = Reducer(
    _draw, _lowest_lots, lambda _, state, budget: as_arrays(state, budget), _read_sample
)
