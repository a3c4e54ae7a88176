"""Merges the shards' serialised `Hits` of proto/search.proto straight into a RESP2 reply."""

from common.jit.define import Bytes, Int64s, helper, kernel
from common.jit.primitives import copy_bytes, wide
from common.kernels import tags
from common.kernels.byte_strings import (
    COLON,
    DOLLAR,
    STAR,
    compare,
    end_line,
    read_varint,
    write_line,
)

DECLINED = -1
SHARD = 4  # words of scratch: where it ends, and where to look for its next order, key and fields

_HEADERS = 64


@helper
def _field(data: Bytes, at: int) -> tuple[int, int, int]:
    """A field's tag, and where its value starts and ends. A varint's start is its value."""
    tag, at = read_varint(data, at)
    if tag & 7 == 1:
        return tag, at, at + 8
    value, at = read_varint(data, at)
    return (tag, at, at + value) if tag & 7 else (tag, value, at)


@helper
def _seek(data: Bytes, at: int, end: int, tag: int) -> int:
    while at < end and data[at] != tag:
        at = _field(data, at)[2]
    return at


@helper
def _best_shard(data: Bytes, state: Int64s) -> int:
    best = best_start = best_end = -1
    for shard in range(0, len(state), SHARD):
        if state[shard + 1] < state[shard]:
            _, start, end = _field(data, state[shard + 1])
            if best < 0 or compare(data, start, end, data, best_start, best_end) < 0:
                best, best_start, best_end = shard, start, end
    return best


@helper
def _take(data: Bytes, state: Int64s, shard: int, column: int, tag: int) -> tuple[int, int]:
    _, start, end = _field(data, state[shard + column])
    state[shard + column] = _seek(data, end, state[shard], tag)
    return start, end


@kernel
def write_page(
    data: Bytes,
    first: int,
    last: int,
    most: int,
    content: int,
    state: Int64s,
    out: Bytes,
) -> int:
    """Write the total and the hits from `first` up to `last`, and return the reply's size.

    Only the best `most` count, as under a KNN clause.
    `data` has a 32-bit size for each message, the messages, and then the statistics that they
    should hold, end to end. It is DECLINED if those differ, one is partial or `out` is too small.
    """
    if len(data) + _HEADERS * (last - first + 1) > len(out):
        return DECLINED
    at = seen = len(state) // SHARD * 4
    for shard in range(0, len(state), SHARD):
        for byte in range(4):
            seen += wide(data[shard // SHARD * 4 + byte]) << 8 * byte
        state[shard] = seen
    total = hits = 0
    for shard in range(0, len(state), SHARD):
        begin = at
        while at < state[shard]:
            tag, start, at = _field(data, at)
            total += start if tag == tags.TOTAL else 0
            hits += tag == tags.ORDERS
            if tag == tags.STATISTICS:
                end = min(seen + at - start, len(data))
                if compare(data, start, at, data, seen, end):
                    return DECLINED
                seen = end
            elif tag == tags.PARTIAL:
                return DECLINED
        for column, tag in enumerate((tags.ORDERS, tags.KEYS, tags.FIELDS)):
            state[shard + 1 + column] = _seek(data, begin, at, tag)
    if seen != len(data):
        return DECLINED
    last, total = min(last, hits, most), min(total, most)
    at = write_line(
        out, write_line(out, 0, STAR, 1 + (1 + content) * max(0, last - first)), COLON, total
    )
    for rank in range(last):
        shard = _best_shard(data, state)
        _take(data, state, shard, 1, tags.ORDERS)
        key, key_end = _take(data, state, shard, 2, tags.KEYS)
        fields, fields_end = _take(data, state, shard, 3, tags.FIELDS) if content else (0, 0)
        if rank >= first:
            at = write_line(out, at, DOLLAR, key_end - key)
            copy_bytes(out, at, data, key, key_end - key)
            at = end_line(out, at + key_end - key)
            copy_bytes(out, at, data, fields, fields_end - fields)
            at += fields_end - fields
    return at
