"""The built-in scorers. They follow RediSearch's arithmetic down to its 32-bit constants.

A node's sums are an array with a float for each hit, indexed by the hit's rank in the root's
bitmap. Leaves add to their parent's sums, and a finished node adds its own, weighted.
"""

import math
from typing import NamedTuple

import numpy as np

from common.jit.define import Float64s, Int32s, Int64s, helper
from common.jit.primitives import bits_float, float_bits, lowest_bit, single
from shard.kernels import program as p
from shard.kernels.bitmaps import rank_of
from shard.kernels.program import DATA, END, ENTRY, KIND, NODE, PARENT, ROOT, SUMS, Run

K1 = float(np.float32(1.2))
_DENSE = 16  # Going through all the hits is so many times quicker than picking some out.
_K1_PLUS_ONE = float(np.float32(1.2) + np.float32(1))


class Corpus(NamedTuple):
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
def _add_to_parent(run: Run, node: int, corpus: Corpus, count: int) -> None:
    nodes, work = run.nodes, run.work
    parent = nodes[node + PARENT]
    sums = work[work[parent + SUMS] :]
    within = work[work[parent + DATA] :]
    greatest = nodes[p.SCORER] == p.DISMAX and nodes[parent + KIND] == p.OR
    weight, idf = bits_float(nodes[node + p.WEIGHT]), bits_float(nodes[node + p.IDF])
    leaf = _Leaf(nodes[p.SCORER], weight, idf, bits_float(nodes[p.AVERAGE_LENGTH]))
    data = work[work[node + DATA] :]
    if nodes[node + KIND] <= p.PATTERN:
        if work[parent + p.UNDER_AND]:
            p.narrow(work, node, within)
        for entry in range(0, ENTRY * work[node + p.COUNT], ENTRY):
            document = data[entry] & 0xFFFFFFFF
            value = _leaf_value(leaf, data[entry] >> 32, corpus.lengths, document)
            _add(sums, rank_of(corpus.bitmap, corpus.ranks, document), value, greatest)
        return
    inner = nodes[node + KIND] > p.NOT
    frequency = nodes[node + p.FREQUENCY]
    own = work[work[node + SUMS] :]
    if inner and count < _DENSE * work[node + p.ESTIMATE] and math.isfinite(weight):
        for rank in range(count):  # It is 0 for the hits that the node does not match.
            _add(sums, rank, weight * bits_float(own[rank]), greatest)
        own[:count] = 0
        return
    for word in range(len(corpus.bitmap) if inner or (frequency and idf) else 0):
        bits = data[word] & within[word]
        while bits:
            document = word << 6 | lowest_bit(bits)
            bits &= bits - 1
            rank = rank_of(corpus.bitmap, corpus.ranks, document)
            if inner:
                value = weight * bits_float(own[rank])
                own[rank] = 0
            else:
                value = _leaf_value(leaf, frequency, corpus.lengths, document)
            _add(sums, rank, value, greatest)


@helper
def _sum_tree(run: Run, corpus: Corpus, count: int) -> None:
    """Fill the root's sums. Nodes of one depth share an array, and leave it zeroed."""
    nodes, work = run.nodes, run.work
    words = len(corpus.bitmap)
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
            is_under_and = parent and work[parent + p.UNDER_AND]
            work[node + p.UNDER_AND] = is_under_and or nodes[node + KIND] == p.AND
            for word in range(words if is_under_and else 0):
                work[work[node + DATA] + word] &= work[work[parent + DATA] + word]
            node += NODE
            continue
        following = nodes[node + END]
        while node != ROOT and nodes[node + END] == following:
            _add_to_parent(run, node, corpus, count)
            node = nodes[node + PARENT]
        if following == len(nodes):
            return
        node = following


@helper
def score_hits(run: Run, corpus: Corpus, found: Int64s, scores: Int64s) -> None:
    """Each hit's score before slop, which can only bring it closer to zero."""
    scorer, varies = run.nodes[p.SCORER], len(corpus.scores) > 1
    if scorer in (p.UNSCORED, p.DOCSCORE):
        for rank in range(len(found)):
            scores[rank] = float_bits(corpus.scores[found[rank] * varies]) if scorer else 0
        return
    _sum_tree(run, corpus, len(found))
    if run.work[p.OVERFLOW]:
        return
    sums = run.work[run.work[ROOT + SUMS] :]
    weight = bits_float(run.nodes[ROOT + p.WEIGHT])
    norms = corpus.max_frequencies if scorer == p.TFIDF else corpus.lengths
    for rank in range(len(found)):
        own = 1.0 if scorer == p.DISMAX else corpus.scores[found[rank] * varies]
        score = own * (weight * bits_float(sums[rank]))
        if scorer <= p.TFIDF_DOCNORM:
            score /= norms[found[rank]]
            score = 0.0 if (own == 0) | (score < 0) else score
        scores[rank] = float_bits(score)
