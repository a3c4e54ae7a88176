"""Keeps the best hits in a heap with the worst of them on top.

A hit is five words: its rank key, its tie key, its segment, its document and its score's bits.
Lower keys are better, and the documents' keys settle what is still equal.
"""

from common.jit.define import Int64s, helper
from common.jit.primitives import bytes_at, float_bits, int64s_at
from common.kernels.byte_strings import compare
from shard.kernels.layout import KEY_BYTES, KEY_STARTS, ROW

HIT = 5
RANK, TIE, SEGMENT, DOCUMENT, SCORE = range(HIT)
LAST = 2**63 - 1  # the rank key of a hit that has no value to sort by


@helper
def rank_key(value: float, descending: bool) -> int:
    """A word that orders as the number does. Both zeros and NaN rank as zero."""
    bits = float_bits(value) if abs(value) > 0 else 0
    key = bits ^ (bits >> 63 & LAST)
    return ~key if descending else key


@helper
def _is_worse(table: Int64s, heap: Int64s, left: int, right: int) -> bool:
    for word in (RANK, TIE):
        if heap[left + word] != heap[right + word]:
            return bool(heap[left + word] > heap[right + word])
    one, other = table[heap[left + SEGMENT] * ROW :], table[heap[right + SEGMENT] * ROW :]
    one_starts = int64s_at(one[KEY_STARTS], one[KEY_STARTS + 1])[heap[left + DOCUMENT] :]
    other_starts = int64s_at(other[KEY_STARTS], other[KEY_STARTS + 1])[heap[right + DOCUMENT] :]
    one_keys = bytes_at(one[KEY_BYTES], one[KEY_BYTES + 1])
    other_keys = bytes_at(other[KEY_BYTES], other[KEY_BYTES + 1])
    order = compare(
        one_keys, one_starts[0], one_starts[1], other_keys, other_starts[0], other_starts[1]
    )
    return order > 0


@helper
def _swap(heap: Int64s, left: int, right: int) -> None:
    for word in range(HIT):
        heap[left + word], heap[right + word] = heap[right + word], heap[left + word]


@helper
def _replace_top(table: Int64s, heap: Int64s, size: int) -> None:
    """Swap the top with the hit just after the heap, and sink the newcomer to its place."""
    _swap(heap, 0, size * HIT)
    at = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and _is_worse(table, heap, (child + 1) * HIT, child * HIT):
            child += 1
        if not _is_worse(table, heap, child * HIT, at * HIT):
            return
        _swap(heap, at * HIT, child * HIT)
        at = child


@helper
def offer(table: Int64s, heap: Int64s, size: int) -> int:
    """Take in the hit just after the heap if it is good enough, and return the heap's size.

    `heap` has room for one hit more than it keeps.
    """
    if (size + 1) * HIT == len(heap):
        if _is_worse(table, heap, 0, size * HIT):
            _replace_top(table, heap, size)
        return size
    at = size
    while at and _is_worse(table, heap, at * HIT, (at - 1 >> 1) * HIT):
        _swap(heap, at * HIT, (at - 1 >> 1) * HIT)
        at = at - 1 >> 1
    return size + 1


@helper
def sort_heap(table: Int64s, heap: Int64s, size: int) -> None:
    for remaining in range(size - 1, 0, -1):
        _replace_top(table, heap, remaining)
