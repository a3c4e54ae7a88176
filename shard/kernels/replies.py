"""Writes a sorted heap of hits as a `Hits` message of proto/search.proto, in its wire format.

Stored hashes are RESP already, so a hit's fields reach the client without being decoded.
"""

from common.jit.define import Bytes, Int64s, helper, kernel
from common.jit.primitives import (
    bit_length,
    bits_float,
    bytes_at,
    copy_bytes,
    int64s_at,
    prefetch,
    store_word,
)
from common.kernels import tags
from common.kernels.byte_strings import (
    DOLLAR,
    STAR,
    end_line,
    equal,
    read_bulk,
    write_line,
    write_varint,
)
from shard.kernels import layout, ranking
from shard.kernels.numbers import LONGEST, write_number
from shard.kernels.program import FREQUENCIES, KEPT, NO_ROOM, TOTAL

# What to send of each hash. Any other number is how many names to return.
NO_FIELDS, ALL_FIELDS = -2, -1
UNWRITABLE = -2

_GAP = 32  # Fields are copied this far ahead, to leave room for the headers that count them.
_HIT_BYTES = 96 + 2 * _GAP + LONGEST  # the most that a hit takes beside its strings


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
def _copy_fields(
    stored: Bytes, names: Bytes, wanted: int, output: Bytes, at: int
) -> tuple[int, int]:
    """As `_copy_returned`, or all of them."""
    if wanted != ALL_FIELDS:
        return _copy_returned(stored, names, wanted, output, at)
    if at + len(stored) > len(output):
        return NO_ROOM, at
    strings = place = 0
    while place < len(stored):
        start, length = read_bulk(stored, place)
        place = start + length + 2
        strings += 1
    copy_bytes(output, at, stored, 0, len(stored))
    return strings, at + len(stored)


@helper
def _write_distance(label: Bytes, distance: float, output: Bytes, at: int) -> int:
    copy_bytes(output, at, label, 0, len(label))
    draft = at + len(label) + _GAP
    length = write_number(output, draft, distance) - draft
    if length < 0:
        return UNWRITABLE
    at = write_line(output, at + len(label), DOLLAR, length)
    copy_bytes(output, at, output, draft, length)
    return end_line(output, at + length)


@helper
def _close_fields(output: Bytes, at: int, strings: int, end: int) -> int:
    """Put the headers at `at`, and move up to them the strings that start a gap further on."""
    body = at + _GAP
    header = write_line(output, at, STAR, strings) - at
    at = write_line(output, _tagged(output, at, tags.FIELDS, header + end - body), STAR, strings)
    copy_bytes(output, at, output, body, end - body)
    return at + end - body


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
    is_near: int,
    label: Bytes,
    summary: Int64s,
    heap: Int64s,
    output: Bytes,
) -> int:
    """Returns the message's size, or NO_ROOM. `leaves` is -1 to leave statistics and scores out.

    With `is_near`, the heap has distances and every hit scores 0. `label` is then the distance's
    name as a bulk string, if it is to lead the fields. That can fail, as UNWRITABLE.
    A nearness has its stamp unsigned, as every release sends it.
    """
    if len(output) < 64 + 11 * leaves:
        return NO_ROOM
    _start_loading(table, heap, summary[KEPT], layout.KEY_BYTES, layout.KEY_STARTS)
    copies = wanted not in (0, NO_FIELDS)
    if copies:
        _start_loading(table, heap, summary[KEPT], layout.VALUE_BYTES, layout.VALUE_STARTS)
    at = _tagged(output, 0, tags.TOTAL, summary[TOTAL])
    if leaves >= 0:
        size = 2 + _varint_size(documents) + _varint_size(total_length)
        for leaf in range(leaves):
            size += 1 + _varint_size(summary[FREQUENCIES + leaf])
        at = _tagged(output, at, tags.STATISTICS, size)
        at = _tagged(output, at, tags.DOCUMENTS, documents)
        at = _tagged(output, at, tags.TOTAL_LENGTH, total_length)
        for leaf in range(leaves):
            at = _tagged(output, at, tags.FREQUENCY, summary[FREQUENCIES + leaf])
    for place in range(summary[KEPT]):
        hit = heap[place * ranking.HIT :]
        row = table[hit[ranking.SEGMENT] * layout.ROW :]
        document = hit[ranking.DOCUMENT]
        keys = bytes_at(row[layout.KEY_BYTES], row[layout.KEY_BYTES + 1])
        starts = int64s_at(row[layout.KEY_STARTS], row[layout.KEY_STARTS + 1])
        key, length = starts[document], starts[document + 1] - starts[document]
        if at + 3 * length + len(label) + _HIT_BYTES > len(output):
            return NO_ROOM
        for number in range(1 + is_near):
            at = _tagged(output, at, tags.NEARNESS if number else tags.ORDERS, 16 + length)
            at = _write_key_word(output, at, hit[ranking.RANK])
            at = _write_key_word(output, at, hit[ranking.TIE] ^ is_near << 63)
            copy_bytes(output, at, keys, key, length)
            at += length
        at = _tagged(output, at, tags.KEYS, length)
        copy_bytes(output, at, keys, key, length)
        at += length
        if leaves >= 0:
            output[at] = tags.SCORES
            store_word(output, at + 1, 0 if is_near else hit[ranking.SCORE])
            at += 9
        if wanted == NO_FIELDS:
            continue
        strings, end = 0, at + _GAP
        if len(label):
            end = _write_distance(label, bits_float(hit[ranking.SCORE]), output, end)
            if end == UNWRITABLE:
                return UNWRITABLE
        if copies:
            values = bytes_at(row[layout.VALUE_BYTES], row[layout.VALUE_BYTES + 1])
            starts = int64s_at(row[layout.VALUE_STARTS], row[layout.VALUE_STARTS + 1])
            stored = values[starts[document] : starts[document + 1]]
            strings, end = _copy_fields(stored, names, wanted, output, end)
            if strings == NO_ROOM:
                return NO_ROOM
        at = _close_fields(output, at, strings + (2 if len(label) else 0), end)
    return at
