"""Lists of strings in MessagePack's form: each is a `bin` header and its bytes, one after another.

String `i`, with its header, is `data[starts[i]:starts[i + 1]]`.
"""

from common.jit.define import Bytes, Int32s, Int64s, helper, kernel
from common.jit.primitives import copy_bytes, wide
from common.kernels.byte_strings import compare

MALFORMED = -1
_BIN8, _BIN32 = 0xC4, 0xC6


@helper
def _header_size(data: Bytes, at: int) -> int:
    return 1 + (1 << wide(data[at]) - _BIN8)


@helper
def _append(data: Bytes, starts: Int64s, number: int, out: Bytes, at: int) -> int:
    size = wide(starts[number + 1] - starts[number])
    copy_bytes(out, at, data, starts[number], size)
    return at + size


@kernel
def find_starts(data: Bytes, starts: Int64s) -> int:
    """MALFORMED unless the data is exactly that many strings."""
    at = starts[0] = 0
    for number in range(1, len(starts)):
        if at >= len(data) or not _BIN8 <= data[at] <= _BIN32:
            return MALFORMED
        body, length = at + _header_size(data, at), 0
        for byte in range(at + 1, min(body, len(data))):
            length = length << 8 | wide(data[byte])
        at = starts[number] = body + length
    return 0 if at == len(data) else MALFORMED


@kernel
def take_strings(data: Bytes, starts: Int64s, numbers: Int64s, out: Bytes, ends: Int64s) -> int:
    """`ends` gets the starts of the strings in `out`. Returns its size."""
    at = ends[0] = 0
    for place in range(len(numbers)):
        at = ends[place + 1] = _append(data, starts, numbers[place], out, at)
    return at


@kernel
def merge_strings(
    left: Bytes,
    left_starts: Int64s,
    right: Bytes,
    right_starts: Int64s,
    out: Bytes,
    ends: Int64s,
    left_numbers: Int32s,
    right_numbers: Int32s,
) -> int:
    """The union of two sorted lists, and each string's number in it. Returns how many it has."""
    one = other = count = ends[0] = 0
    while one < len(left_numbers) or other < len(right_numbers):
        order = 1 if one == len(left_numbers) else -1
        if one < len(left_numbers) and other < len(right_numbers):
            first = left_starts[one] + _header_size(left, left_starts[one])
            second = right_starts[other] + _header_size(right, right_starts[other])
            order = compare(
                left, first, left_starts[one + 1], right, second, right_starts[other + 1]
            )
        if order <= 0:
            ends[count + 1] = _append(left, left_starts, one, out, ends[count])
            left_numbers[one] = count
            one += 1
        else:
            ends[count + 1] = _append(right, right_starts, other, out, ends[count])
        if order >= 0:
            right_numbers[other] = count
            other += 1
        count += 1
    return count
