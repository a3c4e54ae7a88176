"""Sets aside the vectors that could be among a query's nearest, going by their codes.

A sieve is a header, a heap of the CAPACITY least upper bounds with the greatest on top, and then
COUNT candidates: each a place, `segment << 32 | row`, and its lower bound. Nothing beyond LIMIT is
wanted. With no capacity that stays as it was given, as for a radius. Bounds are floats' bits.
"""

import math

from common.jit.define import Float64s, Int16s, Int64s, helper, kernel
from common.jit.primitives import bits_float, bytes_at, float_bits, int64s_at
from shard.kernels.codes import AHEAD, TERMS, Query, estimate, start_loading

CAPACITY, LIMIT, SIZE, COUNT = range(4)
HEADER = 4
CANDIDATE = 2
ROW_MASK = 0xFFFFFFFF

_TILE_BYTES = 16384  # Each query in turn reads this much while it is in the nearest cache.


@helper
def _tighten(sieve: Int64s, upper: float) -> None:
    size = at = sieve[SIZE]
    if size < sieve[CAPACITY]:
        sieve[SIZE] += 1
        while at and bits_float(sieve[HEADER + (at - 1 >> 1)]) < upper:
            sieve[HEADER + at] = sieve[HEADER + (at - 1 >> 1)]
            at = at - 1 >> 1
    else:
        at = 0
        while 2 * at + 1 < size:
            child = 2 * at + 1
            left = bits_float(sieve[HEADER + child])
            if child + 1 < size and bits_float(sieve[HEADER + child + 1]) > left:
                child += 1
            if bits_float(sieve[HEADER + child]) <= upper:
                break
            sieve[HEADER + at] = sieve[HEADER + child]
            at = child
    sieve[HEADER + at] = float_bits(upper)
    if sieve[SIZE] == sieve[CAPACITY]:
        sieve[LIMIT] = sieve[HEADER]


@helper
def consider(sieve: Int64s, place: int, distance: float, doubt: float) -> None:
    limit = bits_float(sieve[LIMIT])
    if distance - doubt <= limit:
        at = HEADER + sieve[CAPACITY] + CANDIDATE * sieve[COUNT]
        sieve[at], sieve[at + 1] = place, float_bits(distance - doubt)
        sieve[COUNT] += 1
        if sieve[CAPACITY] and distance + doubt < limit:
            _tighten(sieve, distance + doubt)


@kernel
def sift_places(
    coded: Int64s,
    places: Int64s,
    queries: Int16s,
    terms: Float64s,
    is_euclidean: int,
    sieves: Int64s,
) -> int:
    """Put these places through the sieve of each query, in one pass over their codes.

    `coded` has the address and size of each segment's rows of codes, and `sieves` those of each
    query's sieve. Where a segment has no codes, all its places are candidates.
    """
    count = len(terms) // TERMS
    size = len(queries) // count
    tile = _TILE_BYTES // size + 1
    for first in range(0, len(places), tile):
        for number in range(count):
            own = queries[number * size : (number + 1) * size]
            query = Query(own, terms[number * TERMS :], is_euclidean)
            sieve = int64s_at(sieves[2 * number], sieves[2 * number + 1])
            for at in range(first, min(first + tile, len(places))):
                segment = places[at] >> 32
                rows = bytes_at(coded[2 * segment], coded[2 * segment + 1])
                distance, doubt = 0.0, math.inf
                if len(rows):
                    if not number and at + AHEAD < len(places):
                        start_loading(rows, places[at + AHEAD] & ROW_MASK, query)
                    distance, doubt = estimate(rows, places[at] & ROW_MASK, query)
                consider(sieve, places[at], distance, doubt)
    return 0
