"""The format of a term's postings: blocks of up to 128, one after another.

    header     last document (4 bytes), size of the positions (4), six bit widths, count, spare
    positions  for each occurrence, a varint of (gap << 1 | the field changes), then the new field
    streams    six bit-packed arrays of a value a posting, each starting on a byte

The header lets a reader skip a block, and the fixed widths let it read one stream, or one value,
without the others. Eight spare bytes follow the last block, as values are read a word at a time.
"""

from common.jit.define import Bytes, Int64s, helper
from common.jit.primitives import bit_length, load_word, store_word, wide

BLOCK = 128
HEADER = 16
PADDING = 8

GAPS = 0  # from the previous document, or from -1, less one
FREQUENCIES = 1  # less one
POSITION_ENDS = 2
MASKS = 3  # three streams, since a packed value must fit one unaligned word
STREAMS = 6
MASK_BITS = 43

# A writer is the unpacked streams of the open block, followed by these.
_COUNT = STREAMS * BLOCK
_PREVIOUS = _COUNT + 1
_START = _COUNT + 2
WRITER_SIZE = _COUNT + 3
# The most that a posting adds to the streams, with a header of its own.
POSTING_BOUND = HEADER + 32


@helper
def last_document(data: Bytes, block: int) -> int:
    return load_word(data, block) & 0xFFFFFFFF


@helper
def posting_count(data: Bytes, block: int) -> int:
    return wide(data[block + 14])


@helper
def stream_width(data: Bytes, block: int, stream: int) -> int:
    return wide(data[block + 8 + stream])


@helper
def stream_start(data: Bytes, block: int, stream: int) -> int:
    """Where a stream begins. The one after the last is the next block."""
    at = block + HEADER + (load_word(data, block) >> 32)
    count = posting_count(data, block)
    for earlier in range(stream):
        at += (count * stream_width(data, block, earlier) + 7) >> 3
    return at


@helper
def packed_from(data: Bytes, start: int, width: int, index: int) -> int:
    """At least 57 bits of a stream, of which the lowest are this value."""
    bit = index * width
    return load_word(data, start + (bit >> 3)) >> (bit & 7)


@helper
def low_bits(word: int, width: int) -> int:
    return word & ((1 << width) - 1)


@helper
def unpack(data: Bytes, start: int, width: int, index: int) -> int:
    return low_bits(packed_from(data, start, width, index), width)


@helper
def stream_value(data: Bytes, block: int, stream: int, index: int) -> int:
    return unpack(data, stream_start(data, block, stream), stream_width(data, block, stream), index)


@helper
def position_span(data: Bytes, block: int, index: int) -> tuple[int, int]:
    start = stream_start(data, block, POSITION_ENDS)
    width = stream_width(data, block, POSITION_ENDS)
    before = unpack(data, start, width, index - 1) if index else 0
    return block + HEADER + before, block + HEADER + unpack(data, start, width, index)


@helper
def begin_term(writer: Int64s, at: int) -> int:
    """Start a term's postings at `at`. Returns where the first posting's positions go."""
    writer[_COUNT] = 0
    writer[_PREVIOUS] = -1
    writer[_START] = at
    return at + HEADER


@helper
def add_posting(
    writer: Int64s,
    data: Bytes,
    document: int,
    frequency: int,
    masks: tuple[int, int, int],
    positions_end: int,
) -> int:
    """Add a posting whose positions are already written. Returns where the next one's go."""
    index = writer[_COUNT]
    writer[GAPS * BLOCK + index] = document - writer[_PREVIOUS] - 1
    writer[FREQUENCIES * BLOCK + index] = frequency - 1
    writer[POSITION_ENDS * BLOCK + index] = positions_end - writer[_START] - HEADER
    writer[MASKS * BLOCK + index] = masks[0]
    writer[(MASKS + 1) * BLOCK + index] = masks[1]
    writer[(MASKS + 2) * BLOCK + index] = masks[2]
    writer[_PREVIOUS] = document
    writer[_COUNT] = index + 1
    return close_block(writer, data) + HEADER if index + 1 == BLOCK else positions_end


@helper
def close_block(writer: Int64s, data: Bytes) -> int:
    """Pack the open block, if it has postings. Returns the offset after it."""
    count = writer[_COUNT]
    block: int = writer[_START]
    if count == 0:
        return block
    position_bytes = writer[POSITION_ENDS * BLOCK + count - 1]
    store_word(data, block, writer[_PREVIOUS] | position_bytes << 32)
    store_word(data, block + 8, count << 48)
    at: int = block + HEADER + position_bytes
    for stream in range(STREAMS):
        seen = 0
        for index in range(count):
            seen |= writer[stream * BLOCK + index]
        width = bit_length(seen)
        data[block + 8 + stream] = width
        pending = bits = 0
        for index in range(count if width else 0):
            pending |= writer[stream * BLOCK + index] << bits
            bits += width
            store_word(data, at, pending)
            at += bits >> 3
            pending >>= bits & ~7
            bits &= 7
        at += 1 if bits else 0
    writer[_COUNT] = 0
    writer[_START] = at
    return at
