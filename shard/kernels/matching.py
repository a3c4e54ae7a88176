"""Finds the documents of one segment that a program matches.

Candidates flow down the tree and matches flow up, as bitmaps. An intersection gives each child
only what its cheaper children left, so the others skip most of their blocks.
"""

from common.jit.define import Int64s, helper
from common.jit.primitives import bits_float, int64s_at, lowest_bit, wide
from shard.kernels import program as p
from shard.kernels.columns import match_range, numbers_of
from shard.kernels.dictionary import find_term
from shard.kernels.leaves import match_pattern, match_term
from shard.kernels.program import DATA, END, ENTRY, ESTIMATE, KIND, NODE, PARENT, ROOT, Run
from shard.kernels.proximity import is_pair, is_phrase, is_plain_pair


@helper
def _prepare(run: Run) -> None:
    """Look the terms up, and estimate each node's matches."""
    nodes, work = run.nodes, run.work
    everything = len(run.alive) << 6
    for node in range(len(nodes) - NODE, 0, -NODE):
        kind = nodes[node + KIND]
        work[node : node + NODE] = 0
        estimate = everything
        if kind == p.TERM:
            term = find_term(run.terms, run.text, nodes[node + p.TEXT], nodes[node + p.TEXT + 1])
            work[node + p.FOUND] = term
            estimate = wide(run.terms.documents[term]) if term >= 0 else 0
        elif kind in (p.PATTERN, p.GIVEN, p.NOTHING):
            estimate = 0  # Their cost does not depend on the candidates, so they may go first.
        elif kind >= p.ONE_OF:
            estimate = everything if kind == p.AND else 0
            child = node + NODE
            while child < nodes[node + END]:
                other = work[child + ESTIMATE]
                estimate = min(estimate, other) if kind == p.AND else estimate + other
                child = nodes[child + END]
        work[node + ESTIMATE] = estimate


@helper
def _next_child(nodes: Int64s, work: Int64s, parent: int, previous: int) -> int:
    """The child to match after `previous`, which is the parent itself at first, or 0."""
    if nodes[parent + KIND] != p.AND:
        child: int = parent + NODE if previous == parent else nodes[previous + END]
        return child if child < nodes[parent + END] else 0
    work[previous + p.DONE] = previous != parent
    best = 0
    child = parent + NODE
    while child < nodes[parent + END]:
        if not work[child + p.DONE] and (
            not best or work[child + ESTIMATE] < work[best + ESTIMATE]
        ):
            best = child
        child = nodes[child + END]
    return best


@helper
def _fold(nodes: Int64s, work: Int64s, child: int, words: int) -> None:
    """Combine a finished child into its parent's bitmap."""
    parent = nodes[child + PARENT]
    kind = nodes[parent + KIND]
    bitmap = work[work[parent + DATA] : work[parent + DATA] + words]
    data = work[child + DATA]
    if kind == p.OPTIONAL:
        return
    work[parent + p.COUNT] += 1
    if nodes[child + KIND] <= p.PATTERN:
        if kind == p.AND:
            bitmap[:] = 0  # The entries are candidates, which is to say within it.
        entries = work[data : data + ENTRY * work[child + p.COUNT]]
        for entry in range(0, len(entries), ENTRY):
            word, bit = (entries[entry] & 0xFFFFFFFF) >> 6, 1 << (entries[entry] & 63)
            bitmap[word] = bitmap[word] & ~bit if kind == p.NOT else bitmap[word] | bit
        return
    other = work[data : data + words]
    for word in range(words):
        if kind == p.AND:
            bitmap[word] &= other[word]
        elif kind == p.NOT:
            bitmap[word] &= ~other[word]
        else:
            bitmap[word] |= other[word]


@helper
def _keep_phrases(run: Run, node: int, bitmap: Int64s) -> None:
    plain = is_plain_pair(run.nodes, node)
    for leaf in range(node + NODE, run.nodes[node + END], NODE):
        if run.nodes[leaf + KIND] <= p.PATTERN:
            p.narrow(run.work, leaf, bitmap)
    for word in range(len(bitmap)):
        bits = bitmap[word]
        while bits:
            bit = lowest_bit(bits)
            bits &= bits - 1
            document = word << 6 | bit
            if not (is_pair(run, node, document) if plain else is_phrase(run, node, document)):
                bitmap[word] &= ~(1 << bit)


@helper
def _begin_bitmap(run: Run, node: int, columns: Int64s, given: Int64s, candidates: Int64s) -> None:
    words = len(candidates)
    start = p.reserve(run.work, words)
    if not start:
        return
    run.work[node + DATA] = start
    bitmap = run.work[start : start + words]
    kind = run.nodes[node + KIND]
    if kind == p.RANGE:
        low, high = bits_float(run.nodes[node + p.LOW]), bits_float(run.nodes[node + p.HIGH])
        match_range(numbers_of(columns, run.nodes[node + p.FIELD]), low, high, candidates, bitmap)
    elif kind == p.GIVEN:
        allowed = int64s_at(given[run.nodes[node + p.SLOT]], words)
        for word in range(words):
            bitmap[word] = allowed[word]
    else:
        bitmap[:] = 0 if kind in (p.NOTHING, p.ONE_OF, p.OR) else -1
    for word in range(words):
        bitmap[word] &= candidates[word]


@helper
def _enter(run: Run, node: int, columns: Int64s, given: Int64s, frequencies: Int64s) -> None:
    """Match a leaf, or give another node its first bitmap."""
    nodes, work = run.nodes, run.work
    words = len(run.alive)
    candidates = run.alive
    if node != ROOT:
        parent = nodes[node + PARENT]
        is_narrowed = nodes[parent + KIND] == p.AND and work[parent + p.COUNT]
        source = work[parent + (DATA if is_narrowed else p.CANDIDATES)]
        work[node + p.CANDIDATES] = source
        if source:
            candidates = work[source : source + words]
    kind = nodes[node + KIND]
    if kind == p.TERM:
        sift = work[node + p.CANDIDATES] != 0
        frequencies[nodes[node + p.STATISTIC]] += match_term(run, node, candidates, sift)
    elif kind == p.PATTERN:
        frequencies[nodes[node + p.STATISTIC]] += match_pattern(run, node, candidates)
    else:
        _begin_bitmap(run, node, columns, given, candidates)


@helper
def match_segment(run: Run, columns: Int64s, given: Int64s, frequencies: Int64s) -> None:
    """Leave the matches in the root's bitmap, and add each leaf's live documents to `frequencies`.

    `given` has the address of each GIVEN node's bitmap.
    """
    nodes, work = run.nodes, run.work
    words = len(run.alive)
    work[p.TOP] = len(nodes)
    _prepare(run)
    node = previous = ROOT
    while True:
        if node == previous:
            _enter(run, node, columns, given, frequencies)
        if work[p.OVERFLOW]:
            return
        child = _next_child(nodes, work, node, previous)
        if child:
            node = previous = child
            continue
        if nodes[node + KIND] == p.AND and (nodes[node + p.SLOP] >= 0 or nodes[node + p.IN_ORDER]):
            _keep_phrases(run, node, work[work[node + DATA] : work[node + DATA] + words])
        if node == ROOT:
            return
        _fold(nodes, work, node, words)
        node, previous = nodes[node + PARENT], node
