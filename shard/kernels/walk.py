"""Searches an HNSW graph by its nodes' codes.

The links are faiss's. Those of a node on a level lie in `links` from `starts[node] + levels[level]`
up to the next level's, and end early at a negative one. The beam is the nearest nodes so far, in
order. Each is a word: the upper half of its rank key, the node, and whether it was followed.
"""

import math

from common.jit.define import Bytes, Float64s, Int16s, Int32s, Int64s, helper, kernel
from common.jit.primitives import prefetch, wide
from shard.kernels.codes import AHEAD, Query, estimate, start_loading
from shard.kernels.ranking import rank_key
from shard.kernels.sieve import consider

_MOST_ERROR = 0.1  # of the distances that the beam spans
_FOLLOWED = 1
_LOWER_HALF = 0xFFFFFFFF


@helper
def _node_of(word: int) -> int:
    return (word & _LOWER_HALF) >> 1


@helper
def _insert(beam: Int64s, size: int, word: int) -> int:
    """Returns where it went. A full beam loses its last."""
    at = min(size, len(beam) - 1)
    while at and beam[at - 1] > word:
        beam[at] = beam[at - 1]
        at -= 1
    beam[at] = word
    return at


@helper
def _list_unseen(links: Int32s, seen: Int64s, nodes: int, fresh: Int64s) -> int:
    count = 0
    for at in range(len(links)):
        node = wide(links[at])
        if not 0 <= node < nodes:
            break
        fresh[count] = node
        count += ~seen[node >> 6] >> (node & 63) & 1
        seen[node >> 6] |= 1 << (node & 63)
    return count


@helper
def _are_told_apart(rows: Bytes, query: Query, dimension: int, first: int, last: int) -> int:
    """A doubt is for the worst direction. A typical error is less by the root of the dimension."""
    nearest, doubt = estimate(rows, _node_of(first), query)
    farthest, other_doubt = estimate(rows, _node_of(last), query)
    error = max(doubt, other_doubt) / math.sqrt(dimension)
    return wide(error < _MOST_ERROR * (farthest - nearest))


@kernel
def walk_graph(
    links: Int32s,
    starts: Int64s,
    levels: Int32s,
    entry: int,
    level: int,
    dimension: int,
    rows: Bytes,
    seen: Int64s,
    fresh: Int64s,
    beam: Int64s,
    codes: Int16s,
    terms: Float64s,
    is_euclidean: int,
    places: Int64s,
    breadth: int,
    sieve: Int64s,
) -> int:
    """Put each node that the search meets through the sieve, unless its place is negative.

    Returns 0 if the codes were too coarse to find the way, and otherwise 1.
    `seen` is scratch with a bit a node, `fresh` with room for a node's links, and `beam` for all.
    """
    query, beam = Query(codes, terms, is_euclidean), beam[:breadth]
    seen[:] = 0
    seen[entry >> 6] = 1 << (entry & 63)
    fresh[0] = entry
    count, size, cursor = 1, 0, 0
    while True:
        for at in range(-AHEAD, count):
            if at + AHEAD < count:
                start_loading(rows, fresh[at + AHEAD], query)
                prefetch(places, fresh[at + AHEAD])
                prefetch(starts, fresh[at + AHEAD])
            if at < 0:
                continue
            node = fresh[at]
            distance, doubt = estimate(rows, node, query)
            if places[node] >= 0:
                consider(sieve, places[node], distance, doubt)
            word = rank_key(distance, False) & ~_LOWER_HALF | node << 1
            if size < len(beam) or word < beam[size - 1]:
                cursor = min(cursor, _insert(beam, size, word))
                size = min(size + 1, len(beam))
                prefetch(links, starts[node])
        while cursor < size and beam[cursor] & _FOLLOWED:
            cursor += 1
        if level and cursor:  # Above the lowest level, only the very nearest is followed.
            level, cursor = level - 1, 0
            for at in range(size):
                beam[at] &= ~_FOLLOWED
        if cursor == size:
            return _are_told_apart(rows, query, dimension, beam[0], beam[size - 1])
        beam[cursor] |= _FOLLOWED
        start = starts[_node_of(beam[cursor])]
        own = links[start + levels[level] : start + levels[level + 1]]
        count = _list_unseen(own, seen, len(places), fresh)
