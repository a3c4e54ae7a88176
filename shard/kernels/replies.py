"""Writes a sorted heap of hits as a `Hits` message of proto/search.proto, in its wire format.

Stored hashes are RESP already, so a hit's fields reach the client without being decoded.
"""

from common.jit.define import Bytes, Int64s, helper, kernel
from common.jit.primitives import bit_length, bytes_at, copy_bytes, int64s_at, prefetch, store_word
from common.kernels.byte_strings import equal, read_bulk, write_varint
from shard.kernels import layout, ranking
from shard.kernels.program import FREQUENCIES, KEPT, NO_ROOM, TOTAL

# What to send of each hash. A positive number is how many names to return.
NO_FIELDS, ALL_FIELDS = -2, -1

# Tags: a field's number << 3, plus 0 for a varint, 1 for a double or 2 for bytes.
_TOTAL, _STATISTICS, _ORDERS, _KEYS, _FIELDS, _SCORES = 8, 18, 26, 34, 42, 49
_DOCUMENTS, _TOTAL_LENGTH, _FREQUENCY = 8, 16, 24
_GAP = 32  # Fields are copied this far ahead, to leave room for the headers that count them.


@helper
def _tagged(output: Bytes, at: int, tag: int, value: int) -> int:
    output[at] = tag
    return write_varint(output, at + 1, value)


@helper
def _varint_size(value: int) -> int:
    return max(1, (bit_length(value) + 6) // 7)


@helper
def _write_key_word(output: Bytes, at: int, word: int) -> int:
    """Big-endian with the sign flipped, so that bytes compare as signed words do."""
    for byte in range(8):
        output[at + byte] = word >> (56 - 8 * byte) & 255
    output[at] ^= 128
    return at + 8


@helper
def _copy_returned(
    stored: Bytes, names: Bytes, wanted: int, output: Bytes, at: int
) -> tuple[int, int]:
    """Copy the fields in `names`, which is pairs of bulk strings: a field, and its name in replies.

    Returns how many were present, and the offset after them.
    """
    present = name_at = 0
    for _ in range(wanted):
        source, source_length = read_bulk(names, name_at)
        shown = source + source_length + 2
        shown_at, shown_length = read_bulk(names, shown)
        name_at = shown_at + shown_length + 2
        place = 0
        while place < len(stored):
            field, field_length = read_bulk(stored, place)
            value = field + field_length + 2
            value_at, value_length = read_bulk(stored, value)
            place = value_at + value_length + 2
            if field_length == source_length and equal(stored, field, names, source, field_length):
                if at + name_at - shown + place - value > len(output):
                    return NO_ROOM, at
                copy_bytes(output, at, names, shown, name_at - shown)
                at += name_at - shown
                copy_bytes(output, at, stored, value, place - value)
                at += place - value
                present += 2
                break
    return present, at


@helper
def _write_fields(stored: Bytes, names: Bytes, wanted: int, output: Bytes, at: int) -> int:
    body = at + _GAP
    if wanted == ALL_FIELDS:
        strings = place = 0
        while place < len(stored):
            start, length = read_bulk(stored, place)
            place = start + length + 2
            strings += 1
        end = body + len(stored)
        if end > len(output):
            return NO_ROOM
        copy_bytes(output, body, stored, 0, len(stored))
    else:
        strings, end = _copy_returned(stored, names, wanted, output, body)
        if strings == NO_ROOM:
            return NO_ROOM
    digits = 1
    while 10**digits <= strings:
        digits += 1
    at = _tagged(output, at, _FIELDS, digits + 3 + end - body)
    output[at] = 42
    for digit in range(digits, 0, -1):
        output[at + digit] = 48 + strings % 10
        strings //= 10
    output[at + digits + 1] = 13
    output[at + digits + 2] = 10
    copy_bytes(output, at + digits + 3, output, body, end - body)
    return at + digits + 3 + end - body


@helper
def _start_loading(table: Int64s, heap: Int64s, count: int, strings: int, offsets: int) -> None:
    """Each hit's offset and then its string, so that all the hits wait for memory at once."""
    for has_offset in range(2):
        for place in range(count):
            row = table[heap[place * ranking.HIT + ranking.SEGMENT] * layout.ROW :]
            starts = int64s_at(row[offsets], row[offsets + 1])
            document = heap[place * ranking.HIT + ranking.DOCUMENT]
            if has_offset:
                prefetch(bytes_at(row[strings], row[strings + 1]), starts[document])
            else:
                prefetch(starts, document)


@kernel
def write_hits(
    table: Int64s,
    documents: int,
    total_length: int,
    leaves: int,
    names: Bytes,
    wanted: int,
    summary: Int64s,
    heap: Int64s,
    output: Bytes,
) -> int:
    """Returns the message's size, or NO_ROOM. `leaves` is -1 to leave statistics and scores out."""
    if len(output) < 64 + 11 * leaves:
        return NO_ROOM
    _start_loading(table, heap, summary[KEPT], layout.KEY_BYTES, layout.KEY_STARTS)
    if wanted != NO_FIELDS:
        _start_loading(table, heap, summary[KEPT], layout.VALUE_BYTES, layout.VALUE_STARTS)
    at = _tagged(output, 0, _TOTAL, summary[TOTAL])
    if leaves >= 0:
        size = 2 + _varint_size(documents) + _varint_size(total_length)
        for leaf in range(leaves):
            size += 1 + _varint_size(summary[FREQUENCIES + leaf])
        at = _tagged(output, at, _STATISTICS, size)
        at = _tagged(output, at, _DOCUMENTS, documents)
        at = _tagged(output, at, _TOTAL_LENGTH, total_length)
        for leaf in range(leaves):
            at = _tagged(output, at, _FREQUENCY, summary[FREQUENCIES + leaf])
    for place in range(summary[KEPT]):
        hit = heap[place * ranking.HIT :]
        row = table[hit[ranking.SEGMENT] * layout.ROW :]
        document = hit[ranking.DOCUMENT]
        keys = bytes_at(row[layout.KEY_BYTES], row[layout.KEY_BYTES + 1])
        starts = int64s_at(row[layout.KEY_STARTS], row[layout.KEY_STARTS + 1])
        key, length = starts[document], starts[document + 1] - starts[document]
        if at + 2 * length + 64 + _GAP > len(output):
            return NO_ROOM
        at = _tagged(output, at, _ORDERS, 16 + length)
        at = _write_key_word(output, at, hit[ranking.RANK])
        at = _write_key_word(output, at, hit[ranking.TIE])
        copy_bytes(output, at, keys, key, length)
        at = _tagged(output, at + length, _KEYS, length)
        copy_bytes(output, at, keys, key, length)
        at += length
        if leaves >= 0:
            output[at] = _SCORES
            store_word(output, at + 1, hit[ranking.SCORE])
            at += 9
        if wanted != NO_FIELDS:
            values = bytes_at(row[layout.VALUE_BYTES], row[layout.VALUE_BYTES + 1])
            starts = int64s_at(row[layout.VALUE_STARTS], row[layout.VALUE_STARTS + 1])
            at = _write_fields(
                values[starts[document] : starts[document + 1]], names, wanted, output, at
            )
            if at == NO_ROOM:
                return NO_ROOM
    return at
