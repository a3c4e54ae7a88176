"""Measures a sieve's candidates exactly, and ranks their documents."""

import math
from typing import Any

from common.jit.define import Float32s, Float64s, Int64s, helper, kernel
from common.jit.primitives import (
    bits_float,
    float32s_at,
    float64s_at,
    float_bits,
    int32s_at,
    int64s_at,
    prefetch,
    single,
    wide,
)
from shard.kernels import layout, ranking
from shard.kernels.program import KEPT, TOTAL
from shard.kernels.ranking import HIT, rank_key
from shard.kernels.sieve import CANDIDATE, CAPACITY, COUNT, HEADER, LIMIT, ROW_MASK


@helper
def _term(left: Any, right: Any, is_euclidean: int) -> Any:
    return (left - right) * (left - right) if is_euclidean else left * right


@helper
def _measure(values: Any, start: int, query: Any, is_euclidean: int) -> float:
    """In the elements' own precision, and added in one order, so every machine gives the same."""
    for at in range(0, min(len(query), 1024), 8):
        prefetch(values, start + at)
    a = b = c = d = query[0] - query[0]
    whole = len(query) & ~3
    for at in range(0, whole, 4):
        a += _term(values[start + at], query[at], is_euclidean)
        b += _term(values[start + at + 1], query[at + 1], is_euclidean)
        c += _term(values[start + at + 2], query[at + 2], is_euclidean)
        d += _term(values[start + at + 3], query[at + 3], is_euclidean)
    for at in range(whole, len(query)):
        a, b, c, d = b, c, d, a + _term(values[start + at], query[at], is_euclidean)
    return float((a + b) + (c + d))


@kernel
def rank_candidates(
    table: Int64s,
    field: int,
    singles: Float32s,
    doubles: Float64s,
    is_euclidean: int,
    sieve: Int64s,
    summary: Int64s,
    heap: Int64s,
) -> int:
    """Fill the heap with the nearest documents, a distance as each one's score. Returns how many.

    The query is `singles` or `doubles`, as the column is. A document's rows must be side by side in
    the sieve, and it is as near as its nearest. The heap is sorted unless the sieve is of a radius.
    """
    limit, start = bits_float(sieve[LIMIT]), HEADER + sieve[CAPACITY]
    size, hit = 0, heap[:HIT]
    waiting = False  # in `hit`, for more of its rows
    for at in range(start, start + CANDIDATE * sieve[COUNT], CANDIDATE):
        if bits_float(sieve[at + 1]) > limit:
            continue
        segment, row = sieve[at] >> 32, sieve[at] & ROW_MASK
        arrays = table[segment * layout.ROW :]
        column = int64s_at(arrays[layout.COLUMNS], arrays[layout.COLUMNS + 1])[
            layout.FIELD * field :
        ]
        if len(singles):
            values = float32s_at(column[2], column[3])
            distance = _measure(values, row * len(singles), singles, is_euclidean)
            distance = distance if is_euclidean else single(1 - distance)
        else:
            wider = float64s_at(column[2], column[3])
            distance = _measure(wider, row * len(doubles), doubles, is_euclidean)
            distance = distance if is_euclidean else 1 - distance
        distance = math.inf if math.isnan(distance) else distance
        if distance > limit and not sieve[CAPACITY]:
            continue
        document = wide(int32s_at(column[0], column[1])[row]) if column[1] else row
        if waiting and (hit[ranking.SEGMENT], hit[ranking.DOCUMENT]) == (segment, document):
            distance = min(distance, bits_float(hit[ranking.SCORE]))
        elif waiting:
            size = ranking.offer(table, heap, size)
        waiting, hit = True, heap[size * HIT :]
        hit[ranking.RANK] = rank_key(distance, False)
        hit[ranking.TIE] = int64s_at(arrays[layout.STAMPS], arrays[layout.STAMPS + 1])[document]
        hit[ranking.SEGMENT] = segment
        hit[ranking.DOCUMENT] = document
        hit[ranking.SCORE] = float_bits(distance)
    size = ranking.offer(table, heap, size) if waiting else size
    ranking.sort_heap(table, heap, size if sieve[CAPACITY] else 0)
    summary[TOTAL] = summary[KEPT] = size
    return size
