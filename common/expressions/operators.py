"""Arithmetic, comparison and logic.

Logic has three values, as in SQL: `a || b` is true if either side is, even if the other is missing.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from common.columns.column import Column, Mask, Numbers, missing_rows
from common.columns.values import MISSING, Array, Cell, is_true, plain, to_number
from common.expressions.budget import Budget
from common.expressions.lifting import ColumnFunction, either, on_numbers, on_values

Floats = NDArray[np.float64]


def divide(left: Floats, right: Floats) -> Floats:
    return left / right if right.all() else np.where(right == 0, np.nan, left / right)


def remainder(left: Floats, right: Floats) -> Floats:
    """Of the whole parts, with the sign of the left one."""
    left, right = np.trunc(left), np.trunc(right)
    if np.abs(left).max(initial=0) < 2**53 and (np.abs(right) < 2**53).all() and right.all():
        return np.fmod(left.astype(np.int64), right.astype(np.int64)).astype(np.float64)
    result = np.fmod(left, right)
    return np.where(np.isnan(result), np.nan, result)


def outside_domain(function: Callable[..., Floats]) -> Callable[..., Floats]:
    """C's library answers -nan for log(-1) and its like. NumPy's sign depends on the processor."""

    def run(*operands: Floats) -> Floats:
        result = function(*operands)
        undefined = np.isnan(result)
        if undefined.any():
            for operand in operands:
                undefined &= ~np.isnan(operand)
            result[undefined] = -np.nan
        return result

    return run


def comparison(test: Callable[[Any, int], Any]) -> ColumnFunction:
    """`test` compares the sign of the difference with 0. NaN is neither less nor greater."""

    def compare_numbers(left: Floats, right: Floats) -> Any:
        return test((left > right).view(np.int8) - (left < right).view(np.int8), 0)

    def compare_values(left: Cell, right: Cell) -> Cell:
        sign = _sign(left, right)
        if sign is not None:
            return float(test(sign, 0))
        return float(test is operator.ne) if test in (operator.eq, operator.ne) else MISSING

    by_number, by_value = on_numbers(compare_numbers), on_values(compare_values)

    def run(arguments: Sequence[Column], budget: Budget) -> Column:
        numeric = all(isinstance(column, Numbers) for column in arguments)
        return (by_number if numeric else by_value)(arguments, budget)

    return run


def _sign(left: Cell, right: Cell) -> int | None:
    """None if the two cannot be compared. Null is least, and arrays compare by their first item."""
    if left is None or right is None:
        return (left is not None) - (right is not None)
    if isinstance(left, Array) and isinstance(right, Array):
        if left.items and right.items:
            return _sign(plain(left.items[0]), plain(right.items[0]))
        return bool(left.items) - bool(right.items)
    if isinstance(left, bytes) and isinstance(right, bytes):
        return (left > right) - (left < right)
    first, second = to_number(left), to_number(right)
    return None if first is None or second is None else (first > second) - (first < second)


def truth(column: Column) -> tuple[Mask, Mask | None]:
    """The rows that are true, and the ones that have no value."""
    missing = missing_rows(column)
    if isinstance(column, Numbers):
        true = column.values != 0
        return (true if missing is None else true & ~missing), missing
    column = column.compact()
    return np.array(list(map(is_true, column.values))).take(column.codes), missing


def negation(arguments: Sequence[Column], _: Budget) -> Column:
    true, missing = truth(arguments[0])
    return Numbers((~true).view(np.int8), missing)


def disjunction(arguments: Sequence[Column], _: Budget) -> Column:
    (left, left_missing), (right, right_missing) = map(truth, arguments)
    true = left | right
    missing = either([left_missing, right_missing], len(true))
    return Numbers(true.view(np.int8), None if missing is None else missing & ~true)


def conjunction(arguments: Sequence[Column], budget: Budget) -> Column:
    negated = [negation([column], budget) for column in arguments]
    return negation([disjunction(negated, budget)], budget)


def exists(arguments: Sequence[Column], _: Budget) -> Column:
    missing = missing_rows(arguments[0])
    present = np.ones(len(arguments[0]), np.bool_) if missing is None else ~missing
    return Numbers(present.view(np.int8))
