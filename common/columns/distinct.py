"""Which rows hold the same values: the core of GROUPBY, of sets, and of string functions.

Each column becomes small integers, those of several columns become one, and a table with a place
for each finds the combinations that occur. Only scattered numbers need a sort.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from common.columns.column import TABLE_RATIO, Coded, Column, Indexes, Numbers
from common.jit.define import Int32s, Int64s
from common.kernels import rows as kernels

_SMALL_TABLE = 4096


@dataclass(frozen=True, slots=True)
class Labels:
    """A number below `count` for each row. Those of a `Numbers` column rise with its values."""

    ids: Indexes
    count: int
    sizes: Int64s | None = None  # the rows with each, if that is known

    def totals(self, weights: NDArray[Any] | None) -> NDArray[np.float64]:
        """For each label, the sum of its rows' weights, or the number of its rows."""
        if weights is None:
            sizes = np.bincount(self.ids, None, self.count) if self.sizes is None else self.sizes
            return sizes.astype(np.float64)
        assert len(weights) == len(self.ids)
        ids = np.ascontiguousarray(self.ids, np.int32)
        if weights.dtype == np.int16:
            whole = np.zeros(self.count, np.int64)
            _checked(kernels.add_shorts(ids, np.ascontiguousarray(weights), whole))
            return whole.astype(np.float64)
        sums = np.zeros(self.count)
        _checked(kernels.add_floats(ids, np.ascontiguousarray(weights, np.float64), sums))
        return sums


Labelled: TypeAlias = Column | Labels


def distinct_rows(columns: Sequence[Labelled], size: int) -> Indexes:
    """One row for each combination of values, in the order of the columns' labels."""
    return _find(_combine(columns, size), counted=False).rows


def count_rows(columns: Sequence[Labelled], size: int) -> tuple[Int64s, Indexes]:
    """How many rows have each combination, and `distinct_rows`."""
    found = _find(_combine(columns, size), counted=True)
    return found.sizes, found.rows


def label_rows(columns: Sequence[Labelled], size: int) -> tuple[Labels, Indexes]:
    """Each row's combination, numbered without gaps, and `distinct_rows`."""
    ids, table, rows, sizes = _find(_combine(columns, size), counted=True)
    if len(rows) < len(table):
        gapped, ids = ids, np.empty_like(ids)
        kernels.gather_ints(table, gapped, ids)
    return Labels(ids, len(rows), sizes), rows


class _Found(NamedTuple):
    ids: Int32s
    table: Int32s  # each id's place in `rows`
    rows: Int64s
    sizes: Int64s


def _find(labels: Labels, counted: bool) -> _Found:
    ids, most = np.ascontiguousarray(labels.ids, np.int32), min(labels.count, len(labels.ids)) + 1
    table, tallies = (
        np.empty(labels.count, np.int32),
        np.empty(2 * labels.count * counted, np.int32),
    )
    rows, sizes = np.empty(most, np.int64), np.empty(most * counted, np.int64)
    count = _checked(kernels.find_labels(ids, table, tallies, rows, sizes))
    return _Found(ids, table, rows[:count], sizes[:count])


def _checked(outcome: int) -> int:
    if outcome == kernels.OUT_OF_RANGE:
        raise IndexError("a label is out of range")
    return outcome


def _combine(columns: Sequence[Labelled], size: int) -> Labels:
    """Few enough labels for a table."""
    if not columns or not size:
        return Labels(np.zeros(size, np.intp), min(size, 1))
    most = min(TABLE_RATIO * size + _SMALL_TABLE, 2**31 - 1)
    combined, *others = (_label(column, most) for column in columns)
    for labels in others:
        if combined.count * labels.count >= 2**62:
            combined = _label_by_sorting(combined.ids)
        element = _narrowest(combined.count * labels.count)
        ids = combined.ids.astype(element, copy=False) * element(labels.count)
        ids += labels.ids.astype(element, copy=False)
        combined = Labels(ids, combined.count * labels.count)
    return _label_by_sorting(combined.ids) if combined.count > most else combined


def _narrowest(count: int) -> Any:
    """The type for so many labels. Arithmetic is as quick as it is narrow."""
    return np.uint16 if count < 2**16 else np.int32 if count < 2**31 else np.int64


def _label(column: Labelled, most: int) -> Labels:
    if isinstance(column, Labels):
        return column
    if isinstance(column, Coded):
        return Labels(column.codes, len(column.values))
    if column.missing is None:
        return _label_numbers(column.values, most)
    labels = _label(Numbers(np.where(column.missing, 0, column.values)), most)
    ids = labels.ids.astype(_narrowest(labels.count + 1))
    ids[column.missing] = labels.count
    return Labels(ids, labels.count + 1)


def _label_numbers(values: NDArray[np.number], most: int) -> Labels:
    low, high = values.min().item(), values.max().item()
    if values.dtype == np.int16 and high - low < most:
        return Labels((values - np.int16(low)).view(np.uint16), high - low + 1)
    if high - low < most and low > -(2**53) and high < 2**53:
        whole: Indexes = values.astype(np.int32 if max(-low, high) < 2**30 else np.int64)
        if values.dtype.kind != "f" or (whole == values).all():
            whole -= int(low)
            return Labels(whole, int(high - low) + 1)
    return _label_by_sorting(values)


def _label_by_sorting(values: NDArray[np.number]) -> Labels:
    distinct, ids = np.unique(values, return_inverse=True)
    return Labels(ids, len(distinct))
