"""Bounds the distances of many vectors from their 8-bit codes. See shard/vectors/codes.py."""

import numpy as np

from common.jit.define import Bytes, Float64s, Int16s, Int64s, helper, kernel
from common.jit.primitives import prefetch

# A vector's row of terms. It is close to `LOW + STEP * code`, and ERROR is the length of the rest.
LOW, STEP, ERROR, SQUARE, LENGTH = range(5)
TERMS = 5
# A query's row has the same places. It is close to `STEP * code`, and SUM adds those elements up.
SUM = LOW

_TILE_BYTES = 16384  # Each query in turn reads this much while it is in the nearest cache.
_AHEAD = 3  # rows. Under a filter they lie apart, where the processor would not foresee them.
_ROUNDING = 1e-5  # of the lengths' squares, for the 32-bit arithmetic of the exact distance


@helper
def _dot(codes: Bytes, query: Int16s) -> float:
    """Queries are scaled so that the sum fits in 32 bits, which vectorises four times as wide."""
    total = np.int32(0)
    for at in range(len(codes)):
        total = np.int32(total + np.int32(codes[at]) * np.int32(query[at]))
    return float(total)


@kernel
def bound_distances(
    codes: Bytes,
    terms: Float64s,
    rows: Int64s,
    queries: Int16s,
    query_terms: Float64s,
    is_euclidean: int,
    lower: Float64s,
    upper: Float64s,
) -> int:
    """Fill two queries-by-rows tables between which the exact distances lie."""
    count = len(query_terms) // TERMS
    size = len(queries) // count
    tile = _TILE_BYTES // size + 1
    for first in range(0, len(rows), tile):
        for number in range(count):
            query = queries[number * size : (number + 1) * size]
            asked = query_terms[number * TERMS :]
            for place in range(first, min(first + tile, len(rows))):
                row = rows[place]
                if not number and place + _AHEAD < len(rows):
                    for line in range(0, size, 64):
                        prefetch(codes, rows[place + _AHEAD] * size + line)
                own = terms[row * TERMS :]
                coded = _dot(codes[row * size : (row + 1) * size], query)
                dot = own[LOW] * asked[SUM] + own[STEP] * asked[STEP] * coded
                doubt = asked[LENGTH] * own[ERROR] + asked[ERROR] * (own[LENGTH] + own[ERROR])
                squares = own[SQUARE] + asked[SQUARE]
                distance = squares - 2 * dot if is_euclidean else 1 - dot
                doubt = 2 * doubt if is_euclidean else doubt + _ROUNDING
                lower[number * len(rows) + place] = distance - doubt - _ROUNDING * squares
                upper[number * len(rows) + place] = distance + doubt + _ROUNDING * squares
    return 0
