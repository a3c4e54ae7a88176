"""COUNT_DISTINCTISH: a HyperLogLog of 4,096 registers, for a standard error of 1.6%.

The state has a row for each register that is not 0, so many small groups stay cheap. A value's
hash depends on nothing but the value, so the estimate is the same at any shard count.
"""

import math
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray
from xxhash import xxh3_64_intdigest

from common.columns.column import Column, Numbers, missing_rows
from common.columns.distinct import label_rows
from common.columns.values import MISSING, Cell
from common.expressions.budget import Budget
from common.generated.aggregate_pb2 import Reduction
from common.pipeline.reducers.reducer import Grouped, Reducer, state_of

_BITS = 12
_REGISTERS = 1 << _BITS


def _hashes(column: Column) -> NDArray[Any]:
    hashes: NDArray[Any]
    if isinstance(column, Numbers):
        values = column.floats()
        hashes = np.where(np.isnan(values), np.nan, values + 0.0).view(np.uint64)
    else:
        column = column.compact()
        hashes = np.fromiter(map(_fingerprint, column.values), np.uint64).take(column.codes)
    # SplitMix64's finaliser: every bit of the input reaches every bit of the output.
    hashes += 0x9E3779B97F4A7C15
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        hashes ^= hashes >> shift
        hashes *= factor
    hashes ^= hashes >> 31
    return hashes


def _fingerprint(value: Cell) -> int:
    """A number's is its bits, as in a column of numbers."""
    if isinstance(value, bytes):
        return xxh3_64_intdigest(value)
    if isinstance(value, float):
        return int(np.float64(value + 0.0).view(np.uint64))
    return 0 if value is MISSING else xxh3_64_intdigest(msgspec.msgpack.encode(value), seed=1)


def _partial(reduction: Reduction, rows: Grouped) -> Grouped:
    column = rows.rows.column(reduction.input)
    rows = state_of(rows.groups, column).without(missing_rows(column, or_null=True))
    hashes = _hashes(rows.rows.column(0))
    registers = (hashes & (_REGISTERS - 1)).astype(np.int16)
    # One more than the leading zeros of the other 52 bits, which a double holds exactly.
    ranks = 64 - _BITS + 1 - np.frexp((hashes >> _BITS).astype(np.float64))[1]
    return _merge(reduction, state_of(rows.groups, Numbers(registers), Numbers(ranks.astype("i1"))))


def _merge(_: Reduction, states: Grouped) -> Grouped:
    registers, firsts = label_rows([states.groups, states.rows.column(0)], states.rows.size)
    highest = np.zeros(registers.count, np.int8)
    np.maximum.at(highest, registers.ids, states.numbers(1))
    merged = states.take(firsts)
    return state_of(merged.groups, merged.rows.column(0), Numbers(highest))


def _estimate(_: Reduction, state: Grouped, __: Budget) -> Column:
    """Ertl's estimator, which needs no separate formula for small counts."""
    empty = 1 - state.totals() / _REGISTERS
    series = empty.copy()
    for term in range(24):
        empty *= empty
        series += empty * 2.0**term
    divisor = _REGISTERS * series + state.totals(2.0 ** -state.numbers(1).astype(np.float64))
    return Numbers(np.round(_REGISTERS**2 / (2 * math.log(2)) / divisor))


COUNT_DISTINCTISH = Reducer(_partial, _merge, _estimate)
