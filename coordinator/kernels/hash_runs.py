"""Finds the HSETs of a bulk load in a client's bytes, and deals them out to shards.

The bytes come straight from a socket, so nothing is read before its offset has been checked.
"""

from common.jit.define import Bytes, Int32s, Int64s, helper, kernel
from common.jit.primitives import copy_bytes, wide
from common.kernels.byte_strings import hash_bytes

# A request's row: where it ends, where its key lies, its number of fields and its key's slot.
END, KEY_START, KEY_END, FIELDS, SLOT = range(5)
ROW = 5
MOST_FIELDS = 128

UNFINISHED, OTHER = -1, -2  # in place of an offset: too few bytes yet, or not a plain HSET
_STAR, _DOLLAR, _CR, _LF, _OPENING, _CLOSING = b"*$\r\n{}"
_HSET = int.from_bytes(b"hset")
_RESERVED = 0xFF  # as a key's first byte: see common/parts.py


@helper
def _header(data: Bytes, at: int, marker: int) -> tuple[int, int]:
    """Where a header's line ends, and its number, which must be short and have no leading 0."""
    if at == len(data):
        return UNFINISHED, 0
    if data[at] != marker:
        return OTHER, 0
    number, end = 0, at + 1
    while end < min(len(data), at + 7) and 48 <= data[end] <= 57:
        number = 10 * number + wide(data[end]) - 48
        end += 1
    if end == len(data):
        return UNFINISHED, 0
    if end == at + 1 or (data[at + 1] == 48 and end > at + 2) or data[end] != _CR:
        return OTHER, 0
    if end + 1 == len(data):
        return UNFINISHED, 0
    return (end + 2 if data[end + 1] == _LF else OTHER), number


@helper
def _bulk(data: Bytes, at: int, limit: int) -> tuple[int, int]:
    """Where a bulk string's bytes start and end. They may not pass `limit`."""
    start, length = _header(data, at, _DOLLAR)
    end = start + length
    if start < 0 or end > limit:
        return (start if start < 0 else OTHER), 0
    if end + 2 > len(data):
        return UNFINISHED, 0
    return (start if data[end] == _CR and data[end + 1] == _LF else OTHER), end


@helper
def _slot(data: Bytes, start: int, end: int, crc_table: Int32s) -> int:
    """As common.slots.slot_of."""
    opening = start
    while opening < end and data[opening] != _OPENING:
        opening += 1
    closing = opening + 1
    while closing < end and data[closing] != _CLOSING:
        closing += 1
    if opening + 1 < closing < end:
        start, end = opening + 1, closing
    crc = 0
    for at in range(start, end):
        crc = (crc << 8 & 0xFFFF) ^ wide(crc_table[crc >> 8 ^ wide(data[at])])
    return crc & 16383


@helper
def _read_hset(data: Bytes, at: int, limit: int, names: Int64s, row: Int64s) -> int:
    """Fill in a request's row but for its slot, and return its end."""
    at, count = _header(data, at, _STAR)
    if at < 0:
        return at
    if count < 4 or count & 1 or count > 2 * MOST_FIELDS + 2:
        return OTHER
    for argument in range(count):
        start, end = _bulk(data, at, limit)
        if start < 0:
            return start
        at = end + 2
        if argument == 0:
            name = 0
            for place in range(start, min(end, start + 5)):
                name = name << 8 | wide(data[place]) | 32
            if name != _HSET:
                return OTHER
        elif argument == 1:
            if data[start] == _RESERVED:
                return OTHER
            row[KEY_START], row[KEY_END] = start, end
        elif not argument & 1:
            field = argument // 2 - 1
            names[field] = hash_bytes(data, start, end - start)
            for earlier in range(field):
                if names[earlier] == names[field]:
                    return OTHER
    row[END], row[FIELDS] = at, count // 2 - 1
    return at


@kernel
def scan_hsets(
    data: Bytes, at: int, most_bytes: int, crc_table: Int32s, names: Int64s, table: Int64s
) -> int:
    """Fill a row for each HSET from `at` on, while each names no field twice. Returns how many.

    The END of the row after the last says why that one was not taken. `names` is scratch.
    """
    for count in range(len(table) // ROW):
        row = table[count * ROW : (count + 1) * ROW]
        at = _read_hset(data, at, at + most_bytes, names, row)
        if at < 0:
            row[END] = at
            return count
        row[SLOT] = _slot(data, row[KEY_START], row[KEY_END], crc_table)
    return 0


@kernel
def take_hsets(
    data: Bytes, first: int, table: Int64s, places: Int64s, stamp: int, out: Bytes, sent: Int64s
) -> int:
    """Copy some requests end to end, and make `sent` the table of their `HashBatch`.

    `first` is where the table's first request starts, and `stamp` is its stamp.
    """
    at, count = 0, len(places)
    for number in range(count):
        row = table[places[number] * ROW :]
        start = table[(places[number] - 1) * ROW + END] if places[number] else first
        copy_bytes(out, at, data, start, row[END] - start)
        shift = at - start
        at = row[END] + shift
        words = row[KEY_START] + shift, row[KEY_END] + shift, at, row[SLOT], stamp + places[number]
        for column in range(len(words)):
            sent[column * count + number] = words[column]
    return at
