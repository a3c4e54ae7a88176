"""The kernel that runs a whole query over all the segments of a snapshot."""

import math

from common.jit.define import Bytes, Float64s, Int32s, Int64s, helper, kernel
from common.jit.primitives import (
    bits_float,
    float64s_at,
    float_bits,
    int32s_at,
    int64s_at,
)
from shard.kernels import layout, ranking
from shard.kernels import program as p
from shard.kernels.bitmaps import SLACK, list_bits, rank_words
from shard.kernels.columns import numbers_of, sort_key_of
from shard.kernels.layout import ROW
from shard.kernels.matching import match_segment
from shard.kernels.program import FREQUENCIES, KEPT, NO_ROOM, NODE, ROOT, TOTAL, Run
from shard.kernels.proximity import slop_of
from shard.kernels.ranking import HIT, rank_key
from shard.kernels.scoring import Corpus, score_hits


@helper
def _rank_all(nodes: Int64s, columns: Int64s, found: Int64s, scores: Int64s, keys: Int64s) -> None:
    """The best rank key that each hit could have, before its slop is known."""
    field, descending = nodes[p.SORT_FIELD], nodes[p.DESCENDING] != 0
    if field >= 0:
        numbers = numbers_of(columns, field)
        for rank in range(len(keys)):
            keys[rank] = sort_key_of(numbers, descending, found[rank])
        return
    floor = 0.0 if nodes[p.USES_SLOP] else -math.inf
    for rank in range(len(keys)):
        score = bits_float(scores[rank])
        keys[rank] = rank_key(floor if score < floor else score, True)


@helper
def _keep_best(run: Run, table: Int64s, segment: int, hits: Int64s, heap: Int64s, size: int) -> int:
    """Offer a segment's hits to the heap. Positions are read only for those that could enter."""
    row = table[segment * ROW :]
    stamps = int64s_at(row[layout.STAMPS], row[layout.STAMPS + 1])
    count = len(hits) // 3
    found, scores, keys = hits[:count], hits[count:], hits[2 * count :]
    capacity = len(heap) // HIT - 1
    rank = -1
    while True:
        worst = heap[ranking.RANK] if size == capacity else ranking.LAST
        rank += 1
        while rank < count and keys[rank] > worst:
            rank += 1
        if rank == count:
            return size
        document = found[rank]
        tie = ~stamps[document] if run.nodes[p.DESCENDING] else stamps[document]
        if size == capacity and keys[rank] == worst and tie > heap[ranking.TIE]:
            continue
        score = bits_float(scores[rank])
        if run.nodes[p.USES_SLOP]:
            score /= slop_of(run, document)
        hit = heap[size * HIT :]
        hit[ranking.RANK] = keys[rank] if run.nodes[p.SORT_FIELD] >= 0 else rank_key(score, True)
        hit[ranking.TIE] = tie
        hit[ranking.SEGMENT] = segment
        hit[ranking.DOCUMENT] = document
        hit[ranking.SCORE] = float_bits(score)
        size = ranking.offer(table, heap, size)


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
def _list_all(run: Run, hits: Int64s, documents: Int32s, scores: Float64s, details: Int64s) -> None:
    count = len(hits) // 3
    for rank in range(count):
        documents[rank] = hits[rank]
    for rank in range(count if len(scores) else 0):
        slop = slop_of(run, hits[rank]) if run.nodes[p.USES_SLOP] else 1
        scores[rank] = bits_float(hits[count + rank]) / slop
    for rank in range(count if len(details) else 0):
        _describe(run, hits[rank], details[rank * (len(run.nodes) // NODE) :])


@helper
def _score_all(run: Run, row: Int64s) -> tuple[int, int]:
    """Where a segment's hits are, and how many: their documents, scores and room for rank keys."""
    work, words = run.work, len(run.alive)
    ranks = p.reserve(work, words)
    if work[p.OVERFLOW]:
        return 0, 0
    corpus = Corpus(
        work[work[ROOT + p.DATA] : work[ROOT + p.DATA] + words],
        work[ranks : ranks + words],
        float64s_at(row[layout.SCORES], row[layout.SCORES + 1]),
        int32s_at(row[layout.MAX_FREQUENCIES], row[layout.MAX_FREQUENCIES + 1]),
        int32s_at(row[layout.LENGTHS], row[layout.LENGTHS + 1]),
    )
    count = rank_words(corpus.bitmap, corpus.ranks)
    hits = p.reserve(work, 3 * count + SLACK) if count else 0
    if hits:
        list_bits(corpus.bitmap, work[hits:], 8 * count < words)
        score_hits(run, corpus, work[hits : hits + count], work[hits + count :])
    return hits, count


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
    `heap`, it gets the best hits, sorted. Or, with room in `documents` and SLACK to spare, it gets
    every hit, segment after segment, and `scores` and `details` are filled alike if they have room.
    """
    segments = len(table) // ROW
    counts = FREQUENCIES + nodes[p.LEAVES]
    summary[: counts + segments] = 0
    if len(work) < len(nodes):
        return NO_ROOM
    work[p.OVERFLOW] = 0
    for segment in range(segments):
        row = table[segment * ROW :]
        columns = int64s_at(row[layout.COLUMNS], row[layout.COLUMNS + 1])
        run = p.run_in(table, segment, nodes, text, work)
        bitmaps = given[segment * (len(given) // segments) :]
        match_segment(run, columns, bitmaps, summary[FREQUENCIES:])
        if len(documents) and not (len(scores) or len(details) or work[p.OVERFLOW]):
            matches = work[work[ROOT + p.DATA] : work[ROOT + p.DATA] + len(run.alive)]
            summary[counts + segment] = list_bits(matches, documents[summary[TOTAL] :], True)
            summary[TOTAL] += summary[counts + segment]
            continue
        start, count = _score_all(run, row)
        if work[p.OVERFLOW]:
            return NO_ROOM
        hits = work[start : start + 3 * count]
        if len(heap) > HIT:
            _rank_all(nodes, columns, hits, hits[count:], hits[2 * count :])
            summary[KEPT] = _keep_best(run, table, segment, hits, heap, summary[KEPT])
        if len(documents):
            done = summary[TOTAL]
            described = details[done * (len(nodes) // NODE) :]
            _list_all(run, hits, documents[done:], scores[done:], described)
        summary[counts + segment] = count
        summary[TOTAL] += count
    ranking.sort_heap(table, heap, summary[KEPT])
    return NO_ROOM if work[p.OVERFLOW] else 0
