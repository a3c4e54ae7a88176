"""The passes over every row that GROUPBY makes. NumPy would take two or three for each of these.

Those that index by a label check it, and return OUT_OF_RANGE.
"""

from typing import Any

from common.jit.define import Bytes, Float64s, Int16s, Int32s, Int64s, helper, kernel
from common.jit.primitives import wide

OUT_OF_RANGE = -1


@helper
def _gather(values: Any, rows: Int32s, out: Any) -> int:
    for at in range(len(rows)):
        out[at] = values[rows[at]]
    return 0


@kernel
def gather_bytes(values: Bytes, rows: Int32s, out: Bytes) -> int:
    return _gather(values, rows, out)


@kernel
def gather_shorts(values: Int16s, rows: Int32s, out: Int16s) -> int:
    return _gather(values, rows, out)


@kernel
def gather_ints(values: Int32s, rows: Int32s, out: Int32s) -> int:
    return _gather(values, rows, out)


@kernel
def gather_words(values: Int64s, rows: Int32s, out: Int64s) -> int:
    return _gather(values, rows, out)


@kernel
def find_labels(labels: Int32s, table: Int32s, tallies: Int32s, rows: Int64s, sizes: Int64s) -> int:
    """Put a row of each label that occurs in `rows`, in the labels' order, and return how many.

    `table` has a place for each label, and gets its place in `rows`. If `tallies` has two for each,
    `sizes` gets the number of rows with each. Two, so that a run of one label is not one long wait.
    """
    table[:] = -1
    tallies[:] = 0
    for row in range(len(labels)):
        label = wide(labels[row])
        if not 0 <= label < len(table):
            return OUT_OF_RANGE
        table[label] = row
        if len(tallies):
            tallies[2 * label + (row & 1)] += 1
    count = 0
    for label in range(len(table)):
        rows[count] = table[label]
        if len(tallies):
            sizes[count] = tallies[2 * label] + tallies[2 * label + 1]
        table[label] = count
        count += wide(rows[count] >= 0)
    return count


@helper
def _add(labels: Int32s, weights: Any, sums: Any) -> int:
    for row in range(len(labels)):
        if not 0 <= labels[row] < len(sums):
            return OUT_OF_RANGE
        sums[labels[row]] += weights[row]
    return 0


@kernel
def add_shorts(labels: Int32s, weights: Int16s, sums: Int64s) -> int:
    return _add(labels, weights, sums)


@kernel
def add_floats(labels: Int32s, weights: Float64s, sums: Float64s) -> int:
    return _add(labels, weights, sums)
