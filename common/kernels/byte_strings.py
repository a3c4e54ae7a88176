"""Helpers that compare, hash, read and write strings inside byte arrays."""

from common.jit.define import Bytes, helper
from common.jit.primitives import wide

KEY_SIZE = 7
STAR, COLON, DOLLAR, _CR, _LF = b"*:$\r\n"
_FNV_PRIME = 0x100000001B3


@helper
def equal(left: Bytes, left_at: int, right: Bytes, right_at: int, length: int) -> bool:
    return shared_prefix(left, left_at, right, right_at, length) == length


@helper
def shared_prefix(left: Bytes, left_at: int, right: Bytes, right_at: int, most: int) -> int:
    shared = 0
    while shared < most and left[left_at + shared] == right[right_at + shared]:
        shared += 1
    return shared


@helper
def compare(
    left: Bytes, left_at: int, left_end: int, right: Bytes, right_at: int, right_end: int
) -> int:
    """Negative, zero or positive as the left string sorts before, with or after the right."""
    most = min(left_end - left_at, right_end - right_at)
    shared = shared_prefix(left, left_at, right, right_at, most)
    if shared < most:
        return wide(left[left_at + shared]) - wide(right[right_at + shared])
    return (left_end - left_at) - (right_end - right_at)


@helper
def sort_key(data: Bytes, start: int, length: int) -> int:
    """A number that compares as the string's first KEY_SIZE bytes do."""
    key, length = 0, min(length, KEY_SIZE)
    for at in range(start, start + length):
        key = key << 8 | wide(data[at])
    return key << 8 * (KEY_SIZE - length)


@helper
def hash_bytes(data: Bytes, start: int, length: int) -> int:
    value = length
    for at in range(start, start + length):
        value = (value ^ wide(data[at])) * _FNV_PRIME
    return value ^ (value >> 29)


@helper
def read_bulk(data: Bytes, at: int) -> tuple[int, int]:
    """The start and length of the RESP bulk string whose `$` is at `at`."""
    at += 1
    length = 0
    while data[at] != _CR:
        length = 10 * length + wide(data[at]) - 48
        at += 1
    return at + 2, length


@helper
def write_digits(out: Bytes, at: int, number: int, least: int) -> int:
    """In decimal, with leading zeros up to `least` digits. Returns the offset after them."""
    count, rest = 1, number // 10
    while rest or count < least:
        count, rest = count + 1, rest // 10
    for digit in range(at + count - 1, at - 1, -1):
        out[digit] = 48 + number % 10
        number //= 10
    return at + count


@helper
def end_line(out: Bytes, at: int) -> int:
    out[at], out[at + 1] = _CR, _LF
    return at + 2


@helper
def write_line(out: Bytes, at: int, marker: int, number: int) -> int:
    """A RESP header or integer."""
    out[at] = marker
    return end_line(out, write_digits(out, at + 1, number, 1))


@helper
def read_varint(data: Bytes, at: int) -> tuple[int, int]:
    """A number of seven bits a byte, lowest first, and the offset after it."""
    value = 0
    shift = 0
    while True:
        byte = wide(data[at])
        at += 1
        value |= (byte & 127) << shift
        if byte < 128:
            return value, at
        shift += 7


@helper
def write_varint(data: Bytes, at: int, value: int) -> int:
    while value >= 128:
        data[at] = value & 127 | 128
        value >>= 7
        at += 1
    data[at] = value
    return at + 1
