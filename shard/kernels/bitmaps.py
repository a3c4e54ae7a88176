"""Sets of a segment's documents, as 64-bit words with the lowest bit first."""

from typing import Any

import numpy as np

from common.jit.define import Int64s, helper
from common.jit.primitives import bit_count, lowest_bit, wide

SLACK = 8
_STRIDE = 4
_DENSE = 12  # bits in a word
# For each byte, the places of its bits in order, and then those of the others.
_PLACES = (
    np.argsort(~np.arange(256)[:, None] >> np.arange(8) & 1, kind="stable").astype(np.int32).ravel()
)


@helper
def has_any(bitmap: Int64s, flip: int, first: int, last: int) -> bool:
    """Whether one of these documents has its bit set, or with a `flip` of -1, clear."""
    for word in range(first >> 6, (last >> 6) + 1):
        bits = bitmap[word] ^ flip
        if word == first >> 6:
            bits &= -1 << (first & 63)
        if word == last >> 6:
            bits &= ~(-2 << (last & 63))
        if bits:
            return True
    return False


@helper
def rank_words(bitmap: Int64s, ranks: Int64s) -> int:
    """Note how many bits come before each word, and return how many there are in all."""
    count = 0
    for word in range(len(bitmap)):
        ranks[word] = count
        count += bit_count(bitmap[word])
    return count


@helper
def rank_of(bitmap: Int64s, ranks: Int64s, document: int) -> int:
    word = document >> 6
    return wide(ranks[word]) + bit_count(bitmap[word] & ~(-1 << (document & 63)))


@helper
def list_bits(bitmap: Int64s, found: Any, is_sparse: bool) -> int:
    """Several at a time, which mispredicts far less. Up to SLACK places after them are spoilt."""
    count = 0
    for word in range(len(bitmap)):
        bits = bitmap[word]
        if is_sparse and not bits:
            continue
        at = count
        count += bit_count(bits)
        if count - at > _DENSE:
            for first in range(0, 64, 8):
                byte = bits >> first & 255
                for step in range(8):
                    found[at + step] = (word << 6) + first + _PLACES[8 * byte + step]
                at += bit_count(byte)
            continue
        while True:
            for step in range(_STRIDE):
                found[at + step] = (word << 6) + lowest_bit(bits)
                bits &= bits - 1
            at += _STRIDE
            if not bits:
                break
    return count
