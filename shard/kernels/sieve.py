"""Sets aside the vectors that could be among a query's nearest, going by their codes.

A sieve is a header, a heap of the CAPACITY least upper bounds with the greatest on top, and then
COUNT candidates: each a place, `segment << 32 | row`, and its lower bound. Nothing beyond LIMIT is
wanted. With no capacity that stays as it was given, as for a radius. Bounds are floats' bits.
"""

import math

from common.jit.define import Int64s, helper, kernel
from common.jit.primitives import (
    bits_float,
    bytes_at,
    float64s_at,
    float_bits,
    int16s_at,
    int64s_at,
)
from shard.kernels.codes import AHEAD, Query, estimate, start_loading

CAPACITY, LIMIT, SIZE, COUNT = range(4)
HEADER = 4
CANDIDATE = 2
ROW_MASK = 0xFFFFFFFF

_ASKED = 7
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
def sift_places(coded: Int64s, places: Int64s, asked: Int64s) -> int:
    """Put these places through the sieve of each query, in one pass over their codes.

    `coded` has the address and size of each segment's rows of codes. Where there are none, all its
    places are candidates. `asked` has for each query the parts of a `Query`, and then its sieve.
    """
    tile = _TILE_BYTES // asked[1] + 1
    for first in range(0, len(places), tile):
        for number in range(len(asked) // _ASKED):
            own = asked[number * _ASKED :]
            query = Query(int16s_at(own[0], own[1]), float64s_at(own[2], own[3]), own[4])
            sieve = int64s_at(own[5], own[6])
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
