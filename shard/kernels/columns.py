"""Reads a segment's columns of numbers, to match a range or to sort by.

A column with no list of documents has exactly one value for each, with NaN for none. If those are
all small and whole, it has them as shorts too, with NO_SHORT for none: a quarter of the reading.
"""

import math
from typing import Any, NamedTuple

from common.jit.define import Float64s, Int16s, Int32s, Int64s, helper
from common.jit.primitives import (
    bit_count,
    bits_within,
    float64s_at,
    int16s_at,
    int32s_at,
    lowest_bit,
    wide,
)
from shard.kernels.layout import FIELD
from shard.kernels.ranking import LAST, rank_key

NO_SHORT = -(2**15)
MOST_SHORT = 2**15 - 1


class Numbers(NamedTuple):
    documents: Int32s
    values: Float64s
    shorts: Int16s


@helper
def numbers_of(columns: Int64s, field: int) -> Numbers:
    own = columns[FIELD * field :]
    return Numbers(
        int32s_at(own[0], own[1]), float64s_at(own[2], own[3]), int16s_at(own[4], own[5])
    )


@helper
def _match_each(values: Any, low: Any, high: Any, few: int, wanted: Int64s, bitmap: Int64s) -> None:
    """Where a word has no more than `few` of the wanted documents, only theirs are read."""
    for word in range((len(values) + 63) >> 6):
        first, left = word << 6, wanted[word]
        if bit_count(left) > few and first + 64 <= len(values):
            bitmap[word] = bits_within(values, first, low, high)
            continue
        bits = 0
        while left:
            bit = lowest_bit(left)
            left &= left - 1
            bits |= wide((values[first + bit] >= low) & (values[first + bit] <= high)) << bit
        bitmap[word] = bits


@helper
def match_range(numbers: Numbers, low: float, high: float, wanted: Int64s, bitmap: Int64s) -> None:
    """Of the documents that are not wanted, any may be set."""
    documents, values = numbers.documents, numbers.values
    bitmap[:] = 0
    if len(documents):
        for row in range(len(documents)):
            inside = wide((values[row] >= low) & (values[row] <= high))
            bitmap[documents[row] >> 6] |= inside << (documents[row] & 63)
    elif not len(numbers.shorts):
        _match_each(values, low, high, 8, wanted, bitmap)
    elif low <= MOST_SHORT and high >= -MOST_SHORT:
        least, most = math.ceil(max(low, -MOST_SHORT)), math.floor(min(high, MOST_SHORT))
        _match_each(numbers.shorts, least, most, -1, wanted, bitmap)


@helper
def sort_key_of(numbers: Numbers, descending: bool, document: int) -> int:
    """The rank key of a document's first value."""
    documents, values = numbers.documents, numbers.values
    if len(numbers.shorts):
        short = numbers.shorts[document]
        return LAST if short == NO_SHORT else rank_key(float(short), descending)
    row, high = document if not len(documents) else 0, len(documents)
    while row < high:
        middle = (row + high) >> 1
        if documents[middle] < document:
            row = middle + 1
        else:
            high = middle
    if row >= len(values) or (len(documents) and documents[row] != document):
        return LAST
    return LAST if math.isnan(values[row]) else rank_key(values[row], descending)
