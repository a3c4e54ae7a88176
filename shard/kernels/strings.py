"""Kernels over spans: runs of bytes in one buffer, given by parallel starts and lengths."""

from common.jit.define import Bytes, Int32s, Int64s, helper, kernel
from common.jit.primitives import bit_count, copy_bytes, load_word, wide
from common.kernels.byte_strings import compare, equal, hash_bytes, read_bulk, sort_key

_BACKSLASH = 92
_MIXER = 0x2545F4914F6CDD1D
_SIGN = -(1 << 63)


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


@kernel
def hash_spans(data: Bytes, starts: Int64s, lengths: Int64s, hashes: Int64s) -> int:
    for span in range(len(starts)):
        hashes[span] = hash_bytes(data, starts[span], lengths[span])
    return 0


@kernel
def count_differing_bits(data: Bytes, starts: Int64s, other: Bytes, counts: Int64s) -> int:
    """The Hamming distance from `other` of each span, all of which have its length."""
    for span in range(len(starts)):
        for at in range(len(other)):
            counts[span] += bit_count(wide(data[starts[span] + at] ^ other[at]))
    return 0


@helper
def _leading_word(data: Bytes, start: int, length: int) -> int:
    """The first seven bytes, the first of them lowest, with zeros for those that it lacks."""
    length = min(length, 7)
    if start + 8 <= len(data):
        return load_word(data, start) & ((1 << 8 * length) - 1)
    word = 0
    for at in range(length):
        word |= wide(data[start + at]) << 8 * at
    return word


@helper
def _label(data: Bytes, start: int, length: int) -> int:
    """A short span itself, which is positive, or a longer one's hash, which is negative."""
    if length < 8:
        return _leading_word(data, start, length) | (length + 1) << 56
    value = length
    for at in range(start, start + length - 8, 8):
        value = (value ^ value >> 32 ^ load_word(data, at)) * _MIXER
    return (value ^ value >> 32 ^ load_word(data, start + length - 8)) * _MIXER | _SIGN


@helper
def _home(label: int, size: int) -> int:
    return ((label ^ label >> 32) * _MIXER >> 32 & (size - 1)) * 2


@kernel
def intern(
    data: Bytes, starts: Int64s, lengths: Int64s, table: Int64s, codes: Int32s, firsts: Int32s
) -> int:
    """Number the distinct spans in order of appearance, and return how many there are.

    `codes` gets each span's number and `firsts` each number's first span. `table` is scratch, for
    pairs of a label and a number: a power of two of them, above twice the spans. Only as much as
    needed is touched.
    """
    count = 0
    size = min(1024, len(table) // 2)
    table[: 2 * size] = 0
    for span in range(len(starts)):
        start, length = starts[span], lengths[span]
        label = _label(data, start, length)
        place = _home(label, size)
        while table[place]:
            if table[place] == label:
                if label > 0:
                    break
                first = firsts[table[place + 1]]
                if lengths[first] == length and equal(data, starts[first], data, start, length):
                    break
            place = (place + 2) & (2 * size - 1)
        if table[place]:
            codes[span] = table[place + 1]
            continue
        table[place], table[place + 1] = label, count
        codes[span], firsts[count] = count, span
        count += 1
        if 2 * count > size:
            size = min(4 * size, len(table) // 2)
            table[: 2 * size] = 0
            for code in range(count):
                label = _label(data, starts[firsts[code]], lengths[firsts[code]])
                place = _home(label, size)
                while table[place]:
                    place = (place + 2) & (2 * size - 1)
                table[place], table[place + 1] = label, code
    return count


@kernel
def sort_keys(data: Bytes, starts: Int64s, lengths: Int64s, keys: Int64s) -> int:
    for span in range(len(starts)):
        keys[span] = sort_key(data, starts[span], lengths[span])
    return 0


@kernel
def order_ties(data: Bytes, starts: Int64s, lengths: Int64s, keys: Int64s, order: Int64s) -> int:
    """Finish an order that is by `keys`, with a Shell sort of each run that ties on them."""
    first = 0
    while first < len(order):
        end = first + 1
        while end < len(order) and keys[order[end]] == keys[order[first]]:
            end += 1
        gap = end - first
        while gap > 1:
            gap = max(1, gap * 5 // 11)
            for place in range(first + gap, end):
                span = order[place]
                start, stop = starts[span], starts[span] + lengths[span]
                while place - gap >= first:
                    other = order[place - gap]
                    other_stop = starts[other] + lengths[other]
                    if compare(data, starts[other], other_stop, data, start, stop) <= 0:
                        break
                    order[place] = other
                    place -= gap
                order[place] = span
        first = end
    return 0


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
