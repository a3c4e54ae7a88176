"""Kernels over spans: runs of bytes in one buffer, given by parallel starts and lengths."""

from shard.jit.define import Bytes, Int32s, Int64s, helper, kernel
from shard.jit.primitives import bit_count, copy_bytes, wide
from shard.kernels.byte_strings import equal, read_bulk

_BACKSLASH = 92
_FNV_PRIME = 0x100000001B3


@kernel
def find_fields(
    stored: Bytes,
    document_starts: Int64s,
    names: Bytes,
    name_starts: Int64s,
    starts: Int64s,
    lengths: Int64s,
) -> int:
    """Fill a documents-by-names table with the span of each hash field. Absent ones stay as is."""
    name_count = len(name_starts) - 1
    for document in range(len(document_starts) - 1):
        at = document_starts[document]
        while at < document_starts[document + 1]:
            name_at, name_length = read_bulk(stored, at)
            value_at, value_length = read_bulk(stored, name_at + name_length + 2)
            at = value_at + value_length + 2
            for name in range(name_count):
                start = name_starts[name]
                if name_starts[name + 1] - start == name_length and equal(
                    names, start, stored, name_at, name_length
                ):
                    starts[document * name_count + name] = value_at
                    lengths[document * name_count + name] = value_length
    return 0


@helper
def _hash(data: Bytes, start: int, length: int) -> int:
    value = length
    for at in range(start, start + length):
        value = (value ^ wide(data[at])) * _FNV_PRIME
    return value ^ (value >> 29)


@kernel
def hash_spans(data: Bytes, starts: Int64s, lengths: Int64s, hashes: Int64s) -> int:
    for span in range(len(starts)):
        hashes[span] = _hash(data, starts[span], lengths[span])
    return 0


@kernel
def count_differing_bits(data: Bytes, starts: Int64s, other: Bytes, counts: Int64s) -> int:
    """The Hamming distance from `other` of each span, all of which have its length."""
    for span in range(len(starts)):
        for at in range(len(other)):
            counts[span] += bit_count(wide(data[starts[span] + at] ^ other[at]))
    return 0


@kernel
def intern(
    data: Bytes, starts: Int64s, lengths: Int64s, table: Int32s, codes: Int32s, firsts: Int32s
) -> int:
    """Number the distinct spans in order of appearance, and return how many there are.

    `codes` gets each span's number and `firsts` each number's first span. `table` is scratch: its
    size is a power of two above twice the spans, and only as much as needed is touched.
    """
    count = 0
    size = min(1024, len(table))
    table[:size] = -1
    for span in range(len(starts)):
        start, length = starts[span], lengths[span]
        place = _hash(data, start, length) & (size - 1)
        while table[place] >= 0:
            first = firsts[table[place]]
            if lengths[first] == length and equal(data, starts[first], data, start, length):
                break
            place = (place + 1) & (size - 1)
        if table[place] >= 0:
            codes[span] = table[place]
            continue
        table[place] = codes[span] = count
        firsts[count] = span
        count += 1
        if 2 * count > size:
            size = min(4 * size, len(table))
            table[:size] = -1
            for code in range(count):
                place = _hash(data, starts[firsts[code]], lengths[firsts[code]]) & (size - 1)
                while table[place] >= 0:
                    place = (place + 1) & (size - 1)
                table[place] = code
    return count


@kernel
def gather(data: Bytes, starts: Int64s, lengths: Int64s, output: Bytes) -> int:
    """Copy the spans one after another."""
    at = 0
    for span in range(len(starts)):
        copy_bytes(output, at, data, starts[span], lengths[span])
        at += lengths[span]
    return at


@kernel
def tokenize(
    data: Bytes,
    starts: Int64s,
    lengths: Int64s,
    separators: Bytes,
    words: Bytes,
    word_starts: Int64s,
    word_lengths: Int64s,
    counts: Int64s,
) -> int:
    """Split texts into words, unescaped and with ASCII in lower case. Returns how many.

    `separators` flags the bytes that end a word, and `counts` gets each text's number of words.
    """
    count = 0
    written = 0
    for text in range(len(starts)):
        at = starts[text]
        end = at + lengths[text]
        before = count
        while at < end:
            start = written
            while at < end:
                byte = wide(data[at])
                at += 1
                if byte == _BACKSLASH:
                    if at == end:
                        break
                    byte = wide(data[at])
                    at += 1
                elif separators[byte]:
                    break
                words[written] = byte + 32 if 65 <= byte <= 90 else byte
                written += 1
            if written > start:
                word_starts[count] = start
                word_lengths[count] = written - start
                count += 1
        counts[text] = count - before
    return count
