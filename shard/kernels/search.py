"""The kernel that runs a whole query over all the segments of a snapshot."""

import math

from shard.jit.define import Bytes, Float64s, Int32s, Int64s, helper, kernel
from shard.jit.primitives import (
    bits_float,
    float64s_at,
    float_bits,
    int32s_at,
    int64s_at,
    lowest_bit,
    wide,
)
from shard.kernels import layout, ranking
from shard.kernels import program as p
from shard.kernels.layout import ROW, dictionary_of
from shard.kernels.leaves import rank_words
from shard.kernels.matching import match_segment
from shard.kernels.program import NODE, ROOT, Run
from shard.kernels.proximity import slop_of
from shard.kernels.ranking import HIT, rank_key
from shard.kernels.scoring import Hits, score_before_slop, sum_tree

# A summary is these two, each leaf's live documents, and then each segment's number of matches.
TOTAL, KEPT, FREQUENCIES = range(3)
NO_ROOM = -1


@helper
def _score(run: Run, hits: Hits, rank: int, document: int) -> float:
    scorer = run.nodes[p.SCORER]
    if scorer == p.UNSCORED:
        return 0.0
    total = 0.0
    if scorer != p.DOCSCORE:
        weight = bits_float(run.nodes[ROOT + p.WEIGHT])
        total = weight * bits_float(run.work[run.work[ROOT + p.SUMS] + rank])
    return score_before_slop(scorer, total, hits, document)


@helper
def _sort_key(columns: Int64s, field: int, descending: bool, document: int) -> int:
    """The rank key of a document's first value."""
    documents = int32s_at(columns[4 * field], columns[4 * field + 1])
    values = float64s_at(columns[4 * field + 2], columns[4 * field + 3])
    row, high = document if not len(documents) else 0, len(documents)
    while row < high:
        middle = (row + high) >> 1
        if documents[middle] < document:
            row = middle + 1
        else:
            high = middle
    if row >= len(values) or (len(documents) and documents[row] != document):
        return ranking.LAST
    return ranking.LAST if math.isnan(values[row]) else rank_key(values[row], descending)


@helper
def _keep_best(
    run: Run, hits: Hits, table: Int64s, segment: int, columns: Int64s, heap: Int64s, size: int
) -> int:
    """Offer a segment's hits to the heap. Positions are read only for those that could enter."""
    row = table[segment * ROW :]
    stamps = int64s_at(row[layout.STAMPS], row[layout.STAMPS + 1])
    field, descending = run.nodes[p.SORT_FIELD], run.nodes[p.DESCENDING] != 0
    uses_slop = run.nodes[p.USES_SLOP]
    capacity = len(heap) // HIT - 1
    rank = -1
    for word in range(len(hits.bitmap)):
        bits = hits.bitmap[word]
        while bits:
            document = word << 6 | lowest_bit(bits)
            bits &= bits - 1
            rank += 1
            score = _score(run, hits, rank, document)
            if field >= 0:
                key = _sort_key(columns, field, descending, document)
            else:
                key = rank_key(max(score, 0.0) if uses_slop else score, field < 0)
            if size == capacity and key > heap[ranking.RANK]:
                continue
            tie = ~stamps[document] if descending else stamps[document]
            if size == capacity and key == heap[ranking.RANK] and tie > heap[ranking.TIE]:
                continue
            if uses_slop:
                score /= slop_of(run, document)
            hit = heap[size * HIT :]
            hit[ranking.RANK] = key if field >= 0 else rank_key(score, field < 0)
            hit[ranking.TIE] = tie
            hit[ranking.SEGMENT] = segment
            hit[ranking.DOCUMENT] = document
            hit[ranking.SCORE] = float_bits(score)
            size = ranking.offer(table, heap, size)
    return size


@helper
def _describe(run: Run, document: int, details: Int64s) -> None:
    """The document's slop, then for each node its frequency, or -1 if it does not count."""
    nodes, work = run.nodes, run.work
    details[0] = slop_of(run, document)
    for node in range(ROOT, len(nodes), NODE):
        parent = nodes[node + p.PARENT]
        frequency = -1
        counts = not parent or (details[parent // NODE] >= 0 and nodes[parent + p.KIND] != p.NOT)
        if counts and p.holds(nodes, work, node, document):
            frequency = nodes[node + p.FREQUENCY]
            if nodes[node + p.KIND] <= p.PATTERN:
                frequency = work[p.entry_of(work, node, document)] >> 32
        details[node // NODE] = frequency


@helper
def _list_all(run: Run, hits: Hits, documents: Int32s, scores: Float64s, details: Int64s) -> None:
    rank = 0
    for word in range(len(hits.bitmap)):
        bits = hits.bitmap[word]
        while bits:
            documents[rank] = word << 6 | lowest_bit(bits)
            bits &= bits - 1
            rank += 1
    for hit in range(rank if len(scores) else 0):
        document = wide(documents[hit])
        slop = slop_of(run, document) if run.nodes[p.USES_SLOP] else 1
        scores[hit] = _score(run, hits, hit, document) / slop
    for hit in range(rank if len(details) else 0):
        _describe(run, wide(documents[hit]), details[hit * (len(run.nodes) // NODE) :])


@kernel
def search(
    table: Int64s,
    nodes: Int64s,
    text: Bytes,
    work: Int64s,
    summary: Int64s,
    heap: Int64s,
    given: Int64s,
    documents: Int32s,
    scores: Float64s,
    details: Int64s,
) -> int:
    """Match, score and collect. Returns NO_ROOM if `work` is too small.

    `table` has a row a segment, and `given` a row of bitmap addresses a segment. With room in
    `heap`, it gets the best hits, sorted. With room in `documents`, it gets every hit, segment
    after segment, and `scores` and `details` are filled alike if they have room too.
    """
    segments = len(table) // ROW
    counts = FREQUENCIES + nodes[p.LEAVES]
    summary[: counts + segments] = 0
    if len(work) < len(nodes):
        return NO_ROOM
    work[p.OVERFLOW] = 0
    for segment in range(segments):
        row = table[segment * ROW :]
        alive = int64s_at(row[layout.ALIVE], row[layout.ALIVE + 1])
        columns = int64s_at(row[layout.COLUMNS], row[layout.COLUMNS + 1])
        run = Run(nodes, text, work, dictionary_of(table, segment), alive)
        bitmaps = given[segment * (len(given) // segments) :]
        match_segment(run, columns, bitmaps, summary[FREQUENCIES:])
        ranks = p.reserve(work, len(alive))
        if work[p.OVERFLOW]:
            return NO_ROOM
        hits = Hits(
            work[work[ROOT + p.DATA] : work[ROOT + p.DATA] + len(alive)],
            work[ranks : ranks + len(alive)],
            float64s_at(row[layout.SCORES], row[layout.SCORES + 1]),
            int32s_at(row[layout.MAX_FREQUENCIES], row[layout.MAX_FREQUENCIES + 1]),
            int32s_at(row[layout.LENGTHS], row[layout.LENGTHS + 1]),
        )
        count = rank_words(hits.bitmap, hits.ranks)
        if count and p.UNSCORED < nodes[p.SCORER] < p.DOCSCORE:
            sum_tree(run, hits, count)
        if work[p.OVERFLOW]:
            return NO_ROOM
        done = summary[TOTAL]
        if len(heap) > HIT:
            summary[KEPT] = _keep_best(run, hits, table, segment, columns, heap, summary[KEPT])
        if len(documents):
            described = details[done * (len(nodes) // NODE) :]
            _list_all(run, hits, documents[done:], scores[done:], described)
        summary[counts + segment] = count
        summary[TOTAL] += count
    ranking.sort_heap(table, heap, summary[KEPT])
    return NO_ROOM if work[p.OVERFLOW] else 0
