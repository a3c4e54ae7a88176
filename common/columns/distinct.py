"""Which rows hold the same values: the core of GROUPBY, of sets, and of string functions.

Each column becomes small integers, those of several columns become one, and a table with a place
for each finds the combinations that occur. Only scattered numbers need a sort.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from common.columns.column import TABLE_RATIO, Coded, Column, Indexes, Numbers

_SMALL_TABLE = 4096


@dataclass(frozen=True, slots=True)
class Labels:
    """A number below `count` for each row. Those of a `Numbers` column rise with its values."""

    ids: Indexes
    count: int


Labelled: TypeAlias = Column | Labels


def distinct_rows(columns: Sequence[Labelled], size: int) -> Indexes:
    """One row for each combination of values, in the order of the columns' labels."""
    return _representatives(_combine(columns, size))[0]


def label_rows(columns: Sequence[Labelled], size: int) -> tuple[Labels, Indexes]:
    """Each row's combination, numbered without gaps, and `distinct_rows`."""
    combined = _combine(columns, size)
    rows, used = _representatives(combined)
    if len(rows) == combined.count:
        return combined, rows
    renumbered = np.empty(combined.count, np.intp)
    renumbered[used] = np.arange(len(used))
    return Labels(renumbered.take(combined.ids), len(rows)), rows


def _representatives(labels: Labels) -> tuple[Indexes, Indexes]:
    """A row of each label that occurs, and those labels."""
    table = np.full(labels.count, -1, np.int32)
    table[labels.ids] = np.arange(len(labels.ids), dtype=np.int32)
    used = np.flatnonzero(table >= 0)
    return table.take(used).astype(np.intp), used


def _combine(columns: Sequence[Labelled], size: int) -> Labels:
    """Few enough labels for a table."""
    if not columns or not size:
        return Labels(np.zeros(size, np.intp), min(size, 1))
    most = TABLE_RATIO * size + _SMALL_TABLE
    combined, *others = (_label(column, most) for column in columns)
    for labels in others:
        if combined.count * labels.count >= 2**62:
            combined = _label_by_sorting(combined.ids)
        ids = np.multiply(combined.ids, labels.count, dtype=np.intp)
        ids += labels.ids
        combined = Labels(ids, combined.count * labels.count)
    if combined.count > most:
        return _label_by_sorting(combined.ids)
    return Labels(combined.ids.astype(np.intp, copy=False), combined.count)


def _label(column: Labelled, most: int) -> Labels:
    if isinstance(column, Labels):
        return column
    if isinstance(column, Coded):
        return Labels(column.codes, len(column.values))
    if column.missing is None:
        return _label_numbers(column.values, most)
    labels = _label(Numbers(np.where(column.missing, 0, column.values)), most)
    return Labels(np.where(column.missing, labels.count, labels.ids), labels.count + 1)


def _label_numbers(values: NDArray[np.number], most: int) -> Labels:
    low, high = values.min().item(), values.max().item()
    if high - low < most and low > -(2**53) and high < 2**53:
        whole = values.astype(np.intp)
        if values.dtype.kind != "f" or (whole == values).all():
            whole -= int(low)
            return Labels(whole, int(high - low) + 1)
    return _label_by_sorting(values)


def _label_by_sorting(values: NDArray[np.number]) -> Labels:
    distinct, ids = np.unique(values, return_inverse=True)
    return Labels(ids, len(distinct))
