"""A reducer is three functions over all the groups at once.

`partial` turns rows into a state, `merge` turns several states laid end to end into one, and
`finish` turns a state into a value for each group. A state is itself rows that belong to groups,
so every reducer's is regrouped, packed and sent by the same code.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from common.arguments import Arguments
from common.columns.batch import Batch
from common.columns.column import Column, Indexes, Mask, Numbers, as_numbers
from common.columns.distinct import Labels
from common.errors import CommandError
from common.expressions.budget import Budget
from common.generated.aggregate_pb2 import Reduction
from common.pipeline.steps import Operands


@dataclass(frozen=True, slots=True)
class Grouped:
    """Rows, each of which belongs to one of `groups.count` groups."""

    groups: Labels
    rows: Batch

    def take(self, rows: Indexes) -> "Grouped":
        return Grouped(Labels(self.groups.ids.take(rows), self.groups.count), self.rows.take(rows))

    def without(self, dropped: Mask | None) -> "Grouped":
        return self if dropped is None else self.take(np.flatnonzero(~dropped))

    def numbers(self, column: int) -> NDArray[Any]:
        return as_numbers(self.rows.column(column)).values

    def totals(self, weights: NDArray[Any] | None = None) -> NDArray[np.float64]:
        return self.groups.totals(weights)


def state_of(groups: Labels, *columns: Column) -> Grouped:
    """The columns are numbered from 0."""
    return Grouped(groups, Batch(len(groups.ids), dict(enumerate(columns))))


def one_row_each(*arrays: NDArray[Any]) -> Grouped:
    count = len(arrays[0])
    return state_of(Labels(np.arange(count), count), *map(Numbers, arrays))


def numbers_of(reduction: Reduction, rows: Grouped) -> Grouped:
    """The input as column 0, without the rows where it is no number."""
    numbers = as_numbers(rows.rows.column(reduction.input))
    missing = numbers.missing if numbers.missing is not None and numbers.missing.any() else None
    return state_of(rows.groups, Numbers(numbers.values)).without(missing)


def read_property(arguments: Arguments, reducer: str) -> bytes:
    if not arguments:
        raise CommandError(f"Missing arguments for {reducer}")
    return arguments.take(reducer).removeprefix(b"@")


def read_input(arguments: Arguments, reducer: str) -> Operands:
    return Operands(read_property(arguments, reducer))


Stage: TypeAlias = Callable[[Reduction, Grouped], Grouped]


@dataclass(frozen=True)
class Reducer:
    partial: Stage
    merge: Stage
    finish: Callable[[Reduction, Grouped, Budget], Column]
    read: Callable[[Arguments, str], Operands] = read_input
    ordered: bool = False  # its result depends on the order of the rows
