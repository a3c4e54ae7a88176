"""Eight-bit codes of vectors, which give a distance to within a known doubt.

A vector's row of codes is four 64-bit terms, and then a byte an element. The vector is close to
`LOW + STEP * code`, which has the length LENGTH, and ERROR is the length of the rest. A query has
16-bit codes and the same terms, but is close to `STEP * code`, and SUM adds those elements up.
"""

import math
from typing import Any, NamedTuple

from common.jit.define import Bytes, Float64s, Int16s, helper, kernel
from common.jit.primitives import (
    LANES,
    bits_float,
    dot_product,
    float_bits,
    load_word,
    prefetch,
    store_word,
)

LOW, STEP, ERROR, LENGTH = range(4)
SUM = LOW
TERMS = 4
AHEAD = 3  # rows to start loading before they are read, since they lie apart

_HEADER = 8 * TERMS
_LEAST_STEP = 1e-300
# For the 32-bit arithmetic of the exact distance: a share of the lengths' squares, to which each
# element adds, an amount for what underflows, and the squares above which it may overflow.
_ROUNDING, _ROUNDING_EACH, _UNDERFLOW, _OVERFLOW = 2e-6, 2.0**-25, 1e-36, 1e37


class Query(NamedTuple):
    codes: Int16s
    terms: Float64s
    is_euclidean: int


@helper
def padded(dimension: int) -> int:
    """How many codes a vector has. A query's spare ones are 0."""
    return -(-dimension // LANES) * LANES


@helper
def row_size(dimension: int) -> int:
    return _HEADER + padded(dimension)


@helper
def _encode(values: Float64s, low: float, step: float, codes: Any) -> tuple[float, float, float]:
    """The sum and the length of what the codes stand for, and the length of the error."""
    total = square = error = 0.0
    for at in range(len(values)):
        code = math.floor((values[at] - low) / step + 0.5)
        codes[at] = code
        rounded = low + step * code
        total += rounded
        square += rounded * rounded
        error += (values[at] - rounded) * (values[at] - rounded)
    return total, math.sqrt(square), math.sqrt(error)


@helper
def _extremes(values: Float64s) -> tuple[float, float]:
    low = high = values[0]
    for at in range(len(values)):
        low, high = min(low, values[at]), max(high, values[at])
    return low, high


@kernel
def encode_rows(vectors: Float64s, dimension: int, rounding: float, rows: Bytes) -> int:
    """The vectors may already be off by `rounding` times their length."""
    for number in range(len(vectors) // dimension):
        values = vectors[number * dimension : (number + 1) * dimension]
        row = number * row_size(dimension)
        low, high = _extremes(values)
        step = max(high / 255 - low / 255, _LEAST_STEP)
        _, length, error = _encode(values, low, step, rows[row + _HEADER :])
        store_word(rows, row + 8 * LOW, float_bits(low))
        store_word(rows, row + 8 * STEP, float_bits(step))
        store_word(rows, row + 8 * ERROR, float_bits(error + rounding * (length + error)))
        store_word(rows, row + 8 * LENGTH, float_bits(length))
    return 0


@kernel
def encode_query(values: Float64s, codes: Int16s, terms: Float64s) -> int:
    """Scaled so that a dot product with a row fits in 32 bits, which vectorises well."""
    low, high = _extremes(values)
    terms[STEP] = max(-low, high, _LEAST_STEP) / min(2**15 - 1, (2**31 - 1) // (255 * len(values)))
    terms[SUM], terms[LENGTH], terms[ERROR] = _encode(values, 0.0, terms[STEP], codes)
    return 0


@helper
def start_loading(rows: Bytes, number: int, query: Query) -> None:
    size = _HEADER + len(query.codes)
    for at in range(number * size, (number + 1) * size + 56, 64):
        prefetch(rows, at)


@helper
def estimate(rows: Bytes, number: int, query: Query) -> tuple[float, float]:
    """A row's distance from the query, and by how much the exact one may differ."""
    asked, row = query.terms, number * (_HEADER + len(query.codes))
    coded = dot_product(rows, row + _HEADER, query.codes)
    low = bits_float(load_word(rows, row + 8 * LOW))
    step = bits_float(load_word(rows, row + 8 * STEP))
    error = bits_float(load_word(rows, row + 8 * ERROR))
    length = bits_float(load_word(rows, row + 8 * LENGTH))
    squares = length * length + asked[LENGTH] * asked[LENGTH]
    if not squares < _OVERFLOW:
        return 0.0, math.inf
    dot = low * asked[SUM] + step * asked[STEP] * float(coded)
    rounding = (_ROUNDING + _ROUNDING_EACH * len(query.codes)) * squares + _UNDERFLOW
    if query.is_euclidean:
        distance, error = squares - 2 * dot, error + asked[ERROR]
        return distance, error * (2 * math.sqrt(abs(distance) + rounding) + error) + rounding
    doubt = (asked[LENGTH] + asked[ERROR]) * error + asked[ERROR] * length
    return 1 - dot, doubt + rounding + _ROUNDING
