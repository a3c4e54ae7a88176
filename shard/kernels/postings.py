"""Kernels that write postings: from analysed documents, and from other segments."""

from common.jit.define import Bytes, Int32s, Int64s, helper, kernel
from common.jit.primitives import copy_bytes, int32s_at, wide
from common.kernels.byte_strings import compare, write_varint
from shard.kernels import blocks
from shard.kernels.blocks import MASK_BITS, MASKS, add_posting, begin_term, close_block
from shard.kernels.layout import ALIVE, ROW, dictionary_of

# The columns of the table of values, which has a row for each text or tag string of a document,
# ordered by document and then by field.
DOCUMENT, FIRST_TOKEN, TOKEN_COUNT, FIELD, WEIGHT, STEM_WEIGHT, OFFSETS, GAP = range(8)
VALUE_SIZE = 8
NOT_TEXT = -1  # as a FIELD: its terms have no position, mask or length
MAX_FREQUENCY = 2**31 - 1


@kernel
def place_occurrences(
    values: Int64s,
    tokens: Int32s,
    variant_starts: Int32s,
    variants: Int32s,
    cursors: Int64s,
    occurrences: Int64s,
    lengths: Int32s,
) -> int:
    """Sort every occurrence by term, and add up each document's weighted length.

    A token is a word's number. A word's variants are its terms, each `term << 1 | is a stem`, and
    a stop word has none. `cursors` starts as each term's offset in `occurrences` and ends as the
    next one's. An occurrence is `value << 32 | position << 1 | is a stem`.
    """
    document = -1
    position = 0
    for value in range(len(values) // VALUE_SIZE):
        row = values[value * VALUE_SIZE : (value + 1) * VALUE_SIZE]
        if row[DOCUMENT] != document:
            document = row[DOCUMENT]
            position = 0
        position += row[GAP]
        step = 1 if row[WEIGHT] else 0
        before = position
        for token in range(row[FIRST_TOKEN], row[FIRST_TOKEN] + row[TOKEN_COUNT]):
            first, last = variant_starts[tokens[token]], variant_starts[tokens[token] + 1]
            position += step if last > first else 0
            for variant in range(first, last):
                term = variants[variant] >> 1
                occurrences[cursors[term]] = value << 32 | position << 1 | variants[variant] & 1
                cursors[term] += 1
        length = lengths[document] + (position - before) * row[WEIGHT]
        lengths[document] = min(length, MAX_FREQUENCY)
    return 0


@helper
def _with_field(masks: tuple[int, int, int], field: int) -> tuple[int, int, int]:
    if field < MASK_BITS:
        return masks[0] | 1 << field, masks[1], masks[2]
    if field < 2 * MASK_BITS:
        return masks[0], masks[1] | 1 << (field - MASK_BITS), masks[2]
    return masks[0], masks[1], masks[2] | 1 << (field - 2 * MASK_BITS)


@kernel
def encode_postings(
    values: Int64s,
    occurrences: Int64s,
    occurrence_ends: Int64s,
    keep_frequencies: int,
    writer: Int64s,
    postings: Bytes,
    posting_starts: Int64s,
    term_documents: Int32s,
    max_frequencies: Int32s,
) -> int:
    """Fold each term's occurrences into postings. Returns the bytes written."""
    occurrence = 0
    for term in range(len(occurrence_ends)):
        at = begin_term(writer, posting_starts[term])
        end = occurrence_ends[term]
        while occurrence < end:
            document = values[(occurrences[occurrence] >> 32) * VALUE_SIZE + DOCUMENT]
            frequency = last_position = last_field = 0
            masks = (0, 0, 0)
            while occurrence < end:
                entry = occurrences[occurrence]
                row = (entry >> 32) * VALUE_SIZE
                if values[row + DOCUMENT] != document:
                    break
                occurrence += 1
                frequency += values[row + WEIGHT + (entry & 1)]
                field = values[row + FIELD]
                if field != NOT_TEXT:
                    masks = _with_field(masks, field)
                if values[row + OFFSETS]:
                    position = (entry & 0xFFFFFFFF) >> 1
                    changed = wide(field != last_field)
                    at = write_varint(postings, at, (position - last_position) << 1 | changed)
                    if changed:
                        at = write_varint(postings, at, field)
                    last_position, last_field = position, field
            frequency = min(frequency, MAX_FREQUENCY)
            max_frequencies[document] = max(wide(max_frequencies[document]), frequency)
            frequency = max(frequency, 1) if keep_frequencies else 1
            at = add_posting(writer, postings, document, frequency, masks, at)
            term_documents[term] += 1
        posting_starts[term + 1] = close_block(writer, postings)
    return wide(posting_starts[len(occurrence_ends)])


@helper
def _copy_postings(
    table: Int64s, segment: int, term: int, writer: Int64s, postings: Bytes, at: int
) -> tuple[int, int]:
    """Append a term's surviving postings. Returns where the next positions go, and how many."""
    source = dictionary_of(table, segment)
    data = source.postings
    numbers = int32s_at(table[segment * ROW + ALIVE], table[segment * ROW + ALIVE + 1])
    document = -1
    kept = 0
    block = source.posting_starts[term]
    starts = writer[blocks.WRITER_SIZE :]
    while block < source.posting_starts[term + 1]:
        for stream in range(blocks.STREAMS + 1):
            starts[stream] = blocks.stream_start(data, block, stream)
        end = block + blocks.HEADER
        for index in range(blocks.posting_count(data, block)):
            start = end
            document += _value(data, block, starts, blocks.GAPS, index) + 1
            end = block + blocks.HEADER + _value(data, block, starts, blocks.POSITION_ENDS, index)
            if numbers[document] < 0:
                continue
            copy_bytes(postings, at, data, start, end - start)
            frequency = _value(data, block, starts, blocks.FREQUENCIES, index) + 1
            masks = (
                _value(data, block, starts, MASKS, index),
                _value(data, block, starts, MASKS + 1, index),
                _value(data, block, starts, MASKS + 2, index),
            )
            number = wide(numbers[document])
            at = add_posting(writer, postings, number, frequency, masks, at + end - start)
            kept += 1
        block = starts[blocks.STREAMS]
    return at, kept


@helper
def _value(data: Bytes, block: int, starts: Int64s, stream: int, index: int) -> int:
    return blocks.unpack(data, starts[stream], blocks.stream_width(data, block, stream), index)


@kernel
def merge_postings(
    table: Int64s,
    cursors: Int64s,
    writer: Int64s,
    term_bytes: Bytes,
    term_starts: Int64s,
    term_documents: Int32s,
    posting_starts: Int64s,
    postings: Bytes,
) -> int:
    """Merge the segments of `table`, renumbering their documents. Returns the number of terms.

    `cursors` has two zeros a segment: its next term, and whether that is the least of them all.
    `writer` has room for the stream starts of one block after the writer proper.
    """
    segments = len(table) // ROW
    count = 0
    while True:
        least = -1
        start = end = term_starts[count]
        for segment in range(segments):
            source = dictionary_of(table, segment)
            term = cursors[segment]
            cursors[segments + segment] = 0
            if term == len(source.documents):
                continue
            first, last = source.starts[term], source.starts[term + 1]
            order = compare(source.text, first, last, term_bytes, start, end) if least >= 0 else -1
            if order < 0:
                least = segment
                end = start + last - first
                copy_bytes(term_bytes, start, source.text, first, last - first)
            cursors[segments + segment] = order <= 0
        if least < 0:
            return count
        at = begin_term(writer, posting_starts[count])
        documents = 0
        for segment in range(least, segments):
            if cursors[segments + segment]:
                at, kept = _copy_postings(table, segment, cursors[segment], writer, postings, at)
                documents += kept
                cursors[segment] += 1
        if documents:
            term_documents[count] = documents
            count += 1
            term_starts[count] = end
            posting_starts[count] = close_block(writer, postings)
