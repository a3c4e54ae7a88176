"""Reads one document's positions, to test a phrase or to measure how far apart its terms are."""

import math

from common.jit.define import Bytes, Int64s, helper
from common.jit.primitives import wide
from common.kernels.byte_strings import read_varint
from shard.kernels import program as p
from shard.kernels.blocks import MASK_BITS, position_span
from shard.kernels.program import END, KIND, NODE, Run, entry_of, holds

_FAR = 1 << 62
_FIELD, _POSITION = 33, 0xFFFFFFFF  # So in ONE_FIELD, no slop reaches from a field to the next.


@helper
def _in_mask(nodes: Int64s, leaf: int, field: int) -> bool:
    mask = leaf + p.MASK
    if not nodes[mask] | nodes[mask + 1] | nodes[mask + 2]:
        return True
    return bool(nodes[mask + field // MASK_BITS] >> (field % MASK_BITS) & 1)


@helper
def _step(postings: Bytes, at: int, position: int) -> tuple[int, int]:
    """The next position, with its field above _FIELD bits, and the offset after it."""
    step, at = read_varint(postings, at)
    position += step >> 1
    if step & 1:
        field, at = read_varint(postings, at)
        position = position & _POSITION | field << _FIELD
    return position, at


@helper
def _merge_in(
    nodes: Int64s,
    work: Int64s,
    postings: Bytes,
    leaf: int,
    posting: int,
    start: int,
    end: int,
    scope: int,
) -> int:
    """Merge a posting's positions into the sorted `work[start:end]`, and return its new end."""
    at, stop = position_span(postings, posting >> 7, posting & 127)
    if end + 2 * (stop - at) > len(work):
        work[p.OVERFLOW] = 1
        return end
    first = end + stop - at if end > start else end
    last = first
    position, kept = 0, -1 if scope == p.ONE_FIELD else _POSITION
    while at < stop:
        position, at = _step(postings, at, position)
        if scope == p.ANYWHERE or _in_mask(nodes, leaf, position >> _FIELD):
            work[last] = position & kept
            last += 1
    merged = into = end + last - first
    while last > first and into != last:
        into -= 1
        if end > start and work[end - 1] > work[last - 1]:
            end -= 1
            work[into] = work[end]
        else:
            last -= 1
            work[into] = work[last]
    return merged


@helper
def _first_pair(nodes: Int64s, work: Int64s, leaf: int, document: int) -> int:
    """Two words, of which the second is one of the document's postings, or 0."""
    entry = entry_of(work, leaf, document)
    return wide(work[entry + 1]) if entry and nodes[leaf + KIND] == p.PATTERN else entry


@helper
def _gather(run: Run, node: int, document: int, start: int, scope: int) -> int:
    """Write the sorted positions of a matching node's terms at `start`, and return their end."""
    nodes, work, postings = run.nodes, run.work, run.terms.postings
    end = start
    last = nodes[node + END]
    while node < last:
        if nodes[node + KIND] <= p.PATTERN:
            pair = _first_pair(nodes, work, node, document)
            while pair:
                end = _merge_in(nodes, work, postings, node, work[pair + 1], start, end, scope)
                pair = work[pair] if nodes[node + KIND] == p.PATTERN else 0
            node += NODE
        elif nodes[node + KIND] > p.NOT and p.has_bit(work, work[node + p.DATA], document):
            node += NODE
        else:
            node = nodes[node + END]
    return end


@helper
def _resolve(nodes: Int64s, work: Int64s, node: int, document: int) -> int:
    """What stands for a matching node: itself, or the child of one that only passes it on."""
    while nodes[node + KIND] == p.OPTIONAL or nodes[node + KIND] == p.ONE_OF:
        child = node + NODE
        while child < nodes[node + END] and not holds(nodes, work, child, document):
            child = nodes[child + END]
        if child == nodes[node + END]:
            break
        node = child
    return node


@helper
def _has_positions(run: Run, node: int, document: int) -> bool:
    nodes, work = run.nodes, run.work
    if nodes[node + KIND] <= p.PATTERN:
        posting = work[_first_pair(nodes, work, node, document) + 1]
        start, end = position_span(run.terms.postings, posting >> 7, posting & 127)
        return end > start
    if nodes[node + KIND] < p.OR:
        return False
    shapes = 0
    child = node + NODE
    while child < nodes[node + END]:
        if holds(nodes, work, child, document):
            shapes |= nodes[_resolve(nodes, work, child, document) + p.SHAPE]
        child = nodes[child + END]
    return shapes != p.VIRTUAL


@helper
def _gather_children(run: Run, parent: int, document: int, scope: int) -> tuple[int, int]:
    """How many children match, and how many of those have positions.

    Each of the latter gets a pair of words from the top of `work` on: where its positions start
    and end.
    """
    nodes, work = run.nodes, run.work
    lists = work[p.TOP]
    at = lists + 2 * (nodes[parent + END] - parent) // NODE
    if at > len(work):
        work[p.OVERFLOW] = 1
        return 0, 0
    matching = count = 0
    child = parent + NODE
    while child < nodes[parent + END]:
        if nodes[parent + KIND] == p.AND or holds(nodes, work, child, document):
            matching += 1
            end = _gather(run, child, document, at, scope)
            if end > at or _has_positions(run, _resolve(nodes, work, child, document), document):
                work[lists + 2 * count] = at
                work[lists + 2 * count + 1] = at = end
                count += 1
        child = nodes[child + END]
    return matching, count


@helper
def _within_in_order(work: Int64s, lists: int, count: int, slop: int) -> bool:
    for first in range(work[lists], work[lists + 1]):
        previous = work[first]
        span = 0
        for pair in range(lists + 2, lists + 2 * count, 2):
            while work[pair] < work[pair + 1] and work[work[pair]] < previous:
                work[pair] += 1
            if work[pair] == work[pair + 1]:
                return False
            span += work[work[pair]] - previous - 1
            previous = work[work[pair]]
            if span > slop:
                break
        if span <= slop:
            return True
    return False


@helper
def _next(work: Int64s, pair: int) -> int:
    """A list's second position. Of lists that tie, the one that loses the least moves on."""
    return wide(work[work[pair] + 1]) if work[pair] + 1 < work[pair + 1] else _FAR


@helper
def _within_any_order(work: Int64s, lists: int, count: int, slop: int) -> bool:
    while True:
        lowest = lists
        low, high = _FAR, 0
        for pair in range(lists, lists + 2 * count, 2):
            if work[pair] == work[pair + 1]:
                return False
            position = work[work[pair]]
            high = max(high, position)
            if position < low or (position == low and _next(work, pair) < _next(work, lowest)):
                low, lowest = position, pair
        if low != high and high - low - (count - 1) <= slop:
            return True
        work[lowest] += 1


@helper
def is_plain_pair(nodes: Int64s, node: int) -> bool:
    """Whether an intersection is the commonest phrase: two words, side by side, in any field."""
    first, second = node + NODE, node + 2 * NODE
    if nodes[node + END] != second + NODE or nodes[node + p.SLOP] or not nodes[node + p.IN_ORDER]:
        return False
    masks = 0
    for part in range(3):
        masks |= nodes[first + p.MASK + part] | nodes[second + p.MASK + part]
    return bool(not masks and nodes[first + KIND] == nodes[second + KIND] == p.TERM)


@helper
def is_pair(run: Run, node: int, document: int) -> bool:
    """`is_phrase` for a plain pair, straight from the postings."""
    work, postings = run.work, run.terms.postings
    one = work[entry_of(work, node + NODE, document) + 1]
    other = work[entry_of(work, node + 2 * NODE, document) + 1]
    left, left_end = position_span(postings, one >> 7, one & 127)
    right, right_end = position_span(postings, other >> 7, other & 127)
    if left == left_end or right == right_end:
        return True
    first = 0
    second, right = _step(postings, right, 0)
    while left < left_end:
        first, left = _step(postings, left, first)
        while second < first and right < right_end:
            second, right = _step(postings, right, second)
        if second <= first + 1:
            return second >= first
    return False


@helper
def is_phrase(run: Run, node: int, document: int) -> bool:
    """Whether an intersection's children are as close and as ordered as it asks."""
    slop = run.nodes[node + p.SLOP]
    count = _gather_children(run, node, document, run.nodes[node + p.SCOPE])[1]
    lists = run.work[p.TOP]
    if count < 2:
        return True
    if run.nodes[node + p.IN_ORDER]:
        return _within_in_order(run.work, lists, count, slop if slop >= 0 else _FAR)
    return _within_any_order(run.work, lists, count, slop)


@helper
def slop_of(run: Run, document: int) -> int:
    """The root of the summed squares of the least distances between neighbouring children."""
    work = run.work
    root = _resolve(run.nodes, work, p.ROOT, document)
    if run.nodes[root + KIND] < p.OR:
        return 1
    matching, count = _gather_children(run, root, document, p.ANYWHERE)
    squares = 0
    for pair in range(work[p.TOP], work[p.TOP] + 2 * (count - 1), 2):
        left, left_end, right, right_end = (
            work[pair],
            work[pair + 1],
            work[pair + 2],
            work[pair + 3],
        )
        # RediSearch puts a group that has no positions, such as a union of tags, at -1.
        distance = abs(
            (work[left] if left < left_end else -1) - (work[right] if right < right_end else -1)
        )
        while distance > 1 and left < left_end and right < right_end:
            distance = min(distance, abs(work[left] - work[right]))
            if work[right] > work[left]:
                left += 1
            else:
                right += 1
        squares += distance * distance
    return int(math.sqrt(squares)) if squares else max(matching - 1, 1)
