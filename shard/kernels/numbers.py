"""Writes a number as `common.columns.values.format_number` does, or declines to."""

import math

from common.jit.define import Bytes, helper
from common.jit.primitives import single
from common.kernels.byte_strings import write_digits

DECLINED = -1
LONGEST = 24  # bytes

_DIGITS = 12
_LEAST_PLAIN, _MOST_PLAIN = 1e-4, 1e11  # Beyond these, a fraction may take an exponent.
_EXACT_PLACES = 12  # Up to this power of ten, a 32-bit float times it is exact in 64 bits.
_MINUS, _POINT = b"-."


@helper
def write_number(out: Bytes, at: int, number: float) -> int:
    """Returns the offset after it, or DECLINED where one multiplication cannot tell its digits."""
    size = abs(number)
    is_whole = size < 2.0**63 and size == math.floor(size)
    if not (is_whole or _LEAST_PLAIN <= size < _MOST_PLAIN):
        return DECLINED
    if number < 0:
        out[at] = _MINUS
        at += 1
    if is_whole:
        return write_digits(out, at, int(size), 1)
    places, scale = 0, 1
    while size * scale < 10 ** (_DIGITS - 1):
        places, scale = places + 1, scale * 10
    digits = math.floor(size * scale)
    rest = size * scale - digits
    if abs(rest - 0.5) < 1e-3 and (places > _EXACT_PLACES or single(size) != size):
        return DECLINED
    digits += rest > 0.5 or (rest == 0.5 and digits & 1 == 1)
    at = write_digits(out, at, digits // scale, 1)
    fraction = digits % scale
    if not fraction:
        return at
    while not fraction % 10:
        places, fraction = places - 1, fraction // 10
    out[at] = _POINT
    return write_digits(out, at + 1, fraction, places)
