"""The two kinds of column: an array of numbers, or codes into a list of distinct values.

    column = from_values([b"a", MISSING, b"a"])   # codes 2 0 2, values [MISSING, None, b"a"]

Work that needs Python is done once for each distinct value, and spread over the rows by the codes.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, count
from operator import itemgetter
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from common.columns.sorted_strings import SortedStrings
from common.columns.values import BLANKS, MISSING, Cell, Missing, footprint, to_number

Indexes: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]

MISSING_CODE, NULL_CODE, FIRST_CODE = range(3)

# A table with a place for each code beats sorting until it is this many times the rows.
TABLE_RATIO = 8


@dataclass(frozen=True, slots=True)
class Numbers:
    """`values` is float64, or of an integer type if all are whole. Missing rows hold anything."""

    values: NDArray[Any]
    missing: Mask | None = None

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: Indexes) -> "Numbers":
        missing = None if self.missing is None else self.missing.take(rows)
        return Numbers(self.values.take(rows), missing)

    def floats(self) -> NDArray[np.float64]:
        return self.values.astype(np.float64, copy=False)

    def to_list(self) -> list[Cell]:
        if self.missing is None:
            return list(self.floats().tolist())
        cells = self.floats().astype(object)
        cells[self.missing] = MISSING
        return list(cells.tolist())

    def narrowed(self) -> "Numbers":
        """In a small integer type if the numbers fit one: quicker to gather, and to group by."""
        values = self.values if self.missing is None else np.where(self.missing, 0, self.values)
        if len(values) and (largest := np.abs(values).max()) < 2**31:
            whole = values.astype(np.int16 if largest < 2**15 else np.int32)
            if (whole == values).all():
                values = whole
        return Numbers(values, self.missing)

    def footprint(self) -> int:
        return self.values.nbytes


@dataclass(frozen=True, slots=True)
class Coded:
    """`values` starts with `BLANKS` and has no repeats. It may hold values that no row has."""

    codes: Indexes
    values: Sequence[Cell]

    def __len__(self) -> int:
        return len(self.codes)

    def take(self, rows: Indexes) -> "Coded":
        return Coded(self.codes.take(rows), self.values)

    def to_list(self) -> list[Cell]:
        if isinstance(self.values, SortedStrings):
            return self.values.at(self.codes.tolist())
        return list(map(self.values.__getitem__, self.codes.tolist()))

    def compact(self) -> "Coded":
        """Without the values that no row has."""
        if len(self.values) > TABLE_RATIO * len(self):
            used = np.union1d(self.codes, (MISSING_CODE, NULL_CODE))
            codes = used.searchsorted(self.codes)
        else:
            present = np.zeros(len(self.values), np.bool_)
            present[self.codes] = present[:FIRST_CODE] = True
            used = np.flatnonzero(present)
            if len(used) == len(self.values):
                return self
            codes = (np.cumsum(present) - 1).take(self.codes)
        if isinstance(self.values, SortedStrings):
            return Coded(codes, self.values.take(used[FIRST_CODE:] - FIRST_CODE))
        return Coded(codes, list(itemgetter(*used.tolist())(self.values)))

    def narrowed(self) -> "Coded":
        dtype: Any = np.uint16 if len(self.values) < 2**16 else np.int32
        codes = self.codes.astype(dtype, copy=False)
        return Coded(codes, self.values)

    def holds(self, kind: type) -> bool:
        """Whether any of the values, used or not, is of a type other than a string or a blank."""
        return not isinstance(self.values, SortedStrings) and kind in set(map(type, self.values))

    def footprint(self) -> int:
        """Of the codes and of all the values, so compact the column first."""
        if isinstance(self.values, SortedStrings):
            return self.codes.nbytes + self.values.nbytes + len(self.values) * footprint(b"")
        return self.codes.nbytes + int(footprints(self.values).sum())


Column: TypeAlias = Numbers | Coded


def footprints(values: Sequence[Cell]) -> NDArray[np.int64]:
    """For each of a `Coded` column's values."""
    rest: Sequence[Any] = values[FIRST_CODE:]
    if set(map(type, rest)) == {bytes}:
        return np.fromiter(chain((0, 0), map(len, rest)), np.int64, len(values)) + footprint(b"")
    return np.fromiter(map(footprint, values), np.int64, len(values))


def encode_values(cells: Sequence[Cell]) -> Coded:
    if float in set(map(type, cells)):
        # NaN is equal to nothing, but a dictionary finds the one object by its identity.
        cells = [math.nan if cell != cell else cell for cell in cells]
    code_of = dict(zip(dict.fromkeys(chain(BLANKS, cells)), count()))
    return Coded(np.fromiter(map(code_of.__getitem__, cells), np.intp, len(cells)), list(code_of))


def from_values(cells: Sequence[Cell]) -> Column:
    kinds = set(map(type, cells))
    if kinds <= {float}:
        return Numbers(np.array(cells, np.float64))
    if kinds == {float, Missing}:
        return from_numbers([cell if isinstance(cell, float) else None for cell in cells])
    return encode_values(cells)


def from_numbers(numbers: Sequence[float | None]) -> Numbers:
    missing = np.array([number is None for number in numbers], np.bool_)
    return Numbers(np.array(numbers, np.float64), missing if missing.any() else None)


def constant(value: Cell, size: int = 1) -> Column:
    return from_values([value]).take(np.zeros(size, np.intp))


def as_coded(column: Column) -> Coded:
    if isinstance(column, Coded):
        return column
    distinct, codes = np.unique(column.floats(), return_inverse=True)
    coded = encode_values(distinct.tolist()).take(codes)
    if column.missing is not None:
        coded.codes[column.missing] = MISSING_CODE
    return coded


def as_numbers(column: Column) -> Numbers:
    """Strings are read as numbers. Whatever is not one is missing."""
    if isinstance(column, Numbers):
        return column
    column = column.compact()
    numbers = from_numbers(list(map(to_number, column.values))).take(column.codes)
    return (
        numbers
        if numbers.missing is not None and numbers.missing.any()
        else Numbers(numbers.values)
    )


def missing_rows(column: Column, or_null: bool = False) -> Mask | None:
    """None if no row is missing."""
    if isinstance(column, Numbers):
        missing = column.missing
    else:
        missing = column.codes <= (NULL_CODE if or_null else MISSING_CODE)
    return missing if missing is not None and missing.any() else None


def with_nulls(column: Column) -> Column:
    """Null in place of missing."""
    if missing_rows(column) is None:
        return column
    coded = as_coded(column)
    return Coded(np.maximum(coded.codes, NULL_CODE), coded.values)


def concatenate(columns: Sequence[Column]) -> Column:
    columns = [column for column in columns if len(column)] or columns[:1] or [from_values([])]
    if len(columns) == 1:
        return columns[0]
    numbers = [column for column in columns if isinstance(column, Numbers)]
    if len(numbers) < len(columns):
        return _concatenate_coded(list(map(as_coded, columns)))
    values = np.concatenate([column.values for column in numbers])
    if all(column.missing is None for column in numbers):
        return Numbers(values)
    masks = [np.zeros(len(c), np.bool_) if c.missing is None else c.missing for c in numbers]
    return Numbers(values, np.concatenate(masks))


def _concatenate_coded(columns: list[Coded]) -> Coded:
    first = columns[0]
    if all(column.values == first.values for column in columns[1:]):
        return Coded(np.concatenate([column.codes for column in columns]), first.values)
    if all(isinstance(column.values, SortedStrings) for column in columns):
        return _concatenate_strings(columns)
    merged = encode_values(list(chain.from_iterable(column.values for column in columns)))
    starts = np.cumsum([0, *(len(column.values) for column in columns)])
    parts = [merged.codes[start:].take(c.codes) for start, c in zip(starts, columns, strict=False)]
    return Coded(np.concatenate(parts), merged.values)


def _concatenate_strings(columns: list[Coded]) -> Coded:
    if len(columns) == 1:
        return columns[0]
    half = len(columns) // 2
    left, right = _concatenate_strings(columns[:half]), _concatenate_strings(columns[half:])
    assert isinstance(left.values, SortedStrings)
    assert isinstance(right.values, SortedStrings)
    values, lefts, rights = left.values.union(right.values)
    return Coded(np.concatenate([lefts.take(left.codes), rights.take(right.codes)]), values)
