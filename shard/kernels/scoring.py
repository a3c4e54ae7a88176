"""The built-in scorers. They follow RediSearch's arithmetic down to its 32-bit constants.

A node's sums are an array with a float for each hit, indexed by the hit's rank in the root's
bitmap. Leaves add to their parent's sums, and a finished node adds its own, weighted.
"""

from typing import NamedTuple

import numpy as np

from shard.jit.define import Float64s, Int32s, Int64s, helper
from shard.jit.primitives import bits_float, float_bits, lowest_bit, single
from shard.kernels import program as p
from shard.kernels.leaves import rank_of
from shard.kernels.program import DATA, END, ENTRY, KIND, NODE, PARENT, ROOT, SUMS, Run

K1 = float(np.float32(1.2))
_K1_PLUS_ONE = float(np.float32(1.2) + np.float32(1))


class Hits(NamedTuple):
    """The root's bitmap, and what scoring needs of the segment's documents."""

    bitmap: Int64s
    ranks: Int64s
    scores: Float64s
    max_frequencies: Int32s
    lengths: Int32s


class _Leaf(NamedTuple):
    scorer: int
    weight: float
    idf: float
    average_length: float


@helper
def _leaf_value(leaf: _Leaf, frequency: int, lengths: Int32s, document: int) -> float:
    if leaf.scorer == p.BM25:
        return leaf.idf * frequency / (frequency + K1 * (0.5 + 0.5 * leaf.average_length))
    if leaf.scorer == p.BM25STD:
        length = 0.5 * single(float(lengths[document])) / leaf.average_length
        return leaf.idf * frequency * _K1_PLUS_ONE / (frequency + K1 * (0.5 + length))
    return leaf.weight * frequency * leaf.idf


@helper
def _add(sums: Int64s, rank: int, value: float, greatest: bool) -> None:
    before = bits_float(sums[rank])
    sums[rank] = float_bits(max(before, value) if greatest else before + value)


@helper
def _add_to_parent(run: Run, node: int, hits: Hits) -> None:
    nodes, work = run.nodes, run.work
    parent = nodes[node + PARENT]
    sums = work[work[parent + SUMS] :]
    within = work[work[parent + DATA] :]
    greatest = nodes[p.SCORER] == p.DISMAX and nodes[parent + KIND] == p.OR
    weight, idf = bits_float(nodes[node + p.WEIGHT]), bits_float(nodes[node + p.IDF])
    leaf = _Leaf(nodes[p.SCORER], weight, idf, bits_float(nodes[p.AVERAGE_LENGTH]))
    data = work[work[node + DATA] :]
    if nodes[node + KIND] <= p.PATTERN:
        for entry in range(0, ENTRY * work[node + p.COUNT], ENTRY):
            document = data[entry] & 0xFFFFFFFF
            if within[document >> 6] >> (document & 63) & 1:
                value = _leaf_value(leaf, data[entry] >> 32, hits.lengths, document)
                _add(sums, rank_of(hits.bitmap, hits.ranks, document), value, greatest)
        return
    inner = nodes[node + KIND] > p.NOT
    frequency = nodes[node + p.FREQUENCY]
    own = work[work[node + SUMS] :]
    for word in range(len(hits.bitmap) if inner or (frequency and idf) else 0):
        bits = data[word] & within[word]
        while bits:
            document = word << 6 | lowest_bit(bits)
            bits &= bits - 1
            rank = rank_of(hits.bitmap, hits.ranks, document)
            if inner:
                value = weight * bits_float(own[rank])
                own[rank] = 0
            else:
                value = _leaf_value(leaf, frequency, hits.lengths, document)
            _add(sums, rank, value, greatest)


@helper
def sum_tree(run: Run, hits: Hits, count: int) -> None:
    """Fill the root's sums. Nodes of one depth share an array, and leave it zeroed."""
    nodes, work = run.nodes, run.work
    words = len(hits.bitmap)
    deepest = 0
    node = ROOT
    while True:
        parent = nodes[node + PARENT]
        if nodes[node + KIND] > p.NOT:
            sums = work[parent + SUMS] + count if parent else work[p.TOP]
            if sums > deepest:
                if not p.reserve(work, count):
                    return
                work[sums : sums + count] = 0
                deepest = sums
            work[node + SUMS] = sums
            for word in range(words if parent else 0):
                work[work[node + DATA] + word] &= work[work[parent + DATA] + word]
            node += NODE
            continue
        following = nodes[node + END]
        while node != ROOT and nodes[node + END] == following:
            _add_to_parent(run, node, hits)
            node = nodes[node + PARENT]
        if following == len(nodes):
            return
        node = following


@helper
def score_before_slop(scorer: int, total: float, hits: Hits, document: int) -> float:
    """A hit's score from the root's weighted sum. Slop can only bring it closer to zero."""
    if scorer == p.DISMAX:
        return total
    score: float = hits.scores[document]
    if scorer == p.DOCSCORE:
        return score
    if scorer > p.TFIDF_DOCNORM:
        return score * total
    norm = hits.max_frequencies[document] if scorer == p.TFIDF else hits.lengths[document]
    value = score * total / float(norm)
    return 0.0 if score == 0 or value < 0 else value
