"""Two ways to make a function of columns: from one of arrays, or from one of single values.

Either way, a row whose argument is missing or of the wrong type has a missing result.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from common.columns.column import Column, Mask, Numbers, as_numbers, from_values
from common.columns.distinct import label_rows
from common.columns.values import MISSING, Cell, plain
from common.expressions.budget import Budget

ColumnFunction: TypeAlias = Callable[[Sequence[Column], Budget], Column]

_VALUES_BETWEEN_CHECKS = 4096


def spread(column: Column, size: int) -> Column:
    return column if len(column) == size else column.take(np.zeros(size, np.intp))


def common_size(columns: Sequence[Column]) -> int:
    return next((len(column) for column in columns if len(column) != 1), 1)


def either(masks: Sequence[Mask | None], size: int) -> Mask | None:
    present = [mask for mask in masks if mask is not None]
    return np.broadcast_to(reduce(np.logical_or, present), size) if present else None


def on_numbers(function: Callable[..., NDArray[Any]]) -> ColumnFunction:
    def run(arguments: Sequence[Column], _: Budget) -> Column:
        operands = list(map(as_numbers, arguments))
        values = function(*(operand.floats() for operand in operands))
        if values.dtype == np.bool_:
            values = values.view(np.int8)
        return Numbers(values, either([operand.missing for operand in operands], len(values)))

    return run


def on_values(function: Callable[..., Cell]) -> ColumnFunction:
    """The function runs once for each distinct combination of arguments."""

    def call(*values: Cell) -> Cell:
        return MISSING if MISSING in values else function(*map(plain, values))

    def run(arguments: Sequence[Column], budget: Budget) -> Column:
        size = common_size(arguments)
        labels, rows = label_rows([column for column in arguments if len(column) != 1], size)
        lists = [
            column.to_list() * len(rows) if len(column) == 1 else column.take(rows).to_list()
            for column in arguments
        ]
        pending = map(call, *lists)
        results: list[Cell] = []
        while len(results) < len(rows):
            budget.check()
            results.extend(islice(pending, _VALUES_BETWEEN_CHECKS))
        return from_values(results).take(labels.ids)

    return run


def on_strings(function: Callable[..., Cell]) -> ColumnFunction:
    def call(*values: Cell) -> Cell:
        return function(*values) if set(map(type, values)) == {bytes} else MISSING

    return on_values(call)
