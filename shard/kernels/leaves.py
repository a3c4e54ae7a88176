"""Matches a program's terms and patterns against postings."""

from common.jit.define import Bytes, Int64s, helper
from common.jit.primitives import (
    bit_count,
    prefetch,
    wide,
)
from shard.kernels import blocks
from shard.kernels import program as p
from shard.kernels.bitmaps import has_any, rank_of, rank_words
from shard.kernels.blocks import MASKS, low_bits, packed_from, stream_start, stream_width, unpack
from shard.kernels.dictionary import expand
from shard.kernels.program import ENTRY, Run, reserve

_GROUP, _GROUP_WIDTH = 4, 14  # One load holds so many packed values, if they are no wider.


@helper
def _in_fields(data: Bytes, block: int, index: int, masks: Int64s) -> bool:
    for part in range(3):
        if masks[part] and masks[part] & blocks.stream_value(data, block, MASKS + part, index):
            return True
    return False


@helper
def _read_block(data: Bytes, block: int, document: int, entries: Int64s) -> None:
    gaps = stream_start(data, block, blocks.GAPS)
    gap_width = stream_width(data, block, blocks.GAPS)
    frequencies = stream_start(data, block, blocks.FREQUENCIES)
    frequency_width = stream_width(data, block, blocks.FREQUENCIES)
    count = blocks.posting_count(data, block)
    grouped = count & -_GROUP if max(gap_width, frequency_width) <= _GROUP_WIDTH else 0
    for first in range(0, grouped, _GROUP):
        gap_bits = packed_from(data, gaps, gap_width, first)
        frequency_bits = packed_from(data, frequencies, frequency_width, first)
        for step in range(_GROUP):
            index = first + step
            document += low_bits(gap_bits, gap_width) + 1
            frequency = low_bits(frequency_bits, frequency_width) + 1
            entries[ENTRY * index] = (frequency << 32) + document
            entries[ENTRY * index + 1] = (block << 7) + index
            gap_bits >>= gap_width
            frequency_bits >>= frequency_width
    for index in range(grouped, count):
        document += unpack(data, gaps, gap_width, index) + 1
        frequency = unpack(data, frequencies, frequency_width, index) + 1
        entries[ENTRY * index] = frequency << 32 | document
        entries[ENTRY * index + 1] = block << 7 | index


@helper
def _read_candidates(
    data: Bytes, block: int, document: int, candidates: Int64s, entries: Int64s
) -> int:
    """As `_read_block`, but of these documents alone. Returns the size of their entries."""
    gaps = stream_start(data, block, blocks.GAPS)
    width = stream_width(data, block, blocks.GAPS)
    count = blocks.posting_count(data, block)
    grouped = count & -_GROUP if width <= _GROUP_WIDTH else 0
    kept = 0
    for first in range(0, grouped, _GROUP):
        bits = packed_from(data, gaps, width, first)
        for step in range(_GROUP):
            document += low_bits(bits, width) + 1
            bits >>= width
            entries[kept], entries[kept + 1] = document, first + step
            kept += ENTRY * (candidates[document >> 6] >> (document & 63) & 1)
    for index in range(grouped, count):
        document += unpack(data, gaps, width, index) + 1
        entries[kept], entries[kept + 1] = document, index
        kept += ENTRY * (candidates[document >> 6] >> (document & 63) & 1)
    frequencies = stream_start(data, block, blocks.FREQUENCIES)
    width = stream_width(data, block, blocks.FREQUENCIES)
    for entry in range(0, kept, ENTRY):
        entries[entry] |= unpack(data, frequencies, width, entries[entry + 1]) + 1 << 32
        entries[entry + 1] |= block << 7
    return kept


@helper
def _count_deleted(entries: Int64s, alive: Int64s) -> int:
    deleted = 0
    for entry in range(0, len(entries), ENTRY):
        deleted += ~alive[(entries[entry] & 0xFFFFFFFF) >> 6] >> (entries[entry] & 63) & 1
    return deleted


@helper
def _keep_in_fields(entries: Int64s, data: Bytes, block: int, masks: Int64s) -> int:
    kept = 0
    for entry in range(0, len(entries), ENTRY):
        entries[kept] = entries[entry]
        entries[kept + 1] = entries[entry + 1]
        kept += ENTRY if _in_fields(data, block, entries[entry + 1] & 127, masks) else 0
    return kept


@helper
def _read_postings(run: Run, leaf: int, term: int, candidates: Int64s, sift: bool) -> int:
    """Append an entry for each candidate that holds the term. Returns its live documents.

    Without `sift`, every live document is a candidate.
    """
    work, data = run.work, run.terms.postings
    masks = run.nodes[leaf + p.MASK : leaf + p.MASK + 3]
    live = wide(run.terms.documents[term])
    at = work[p.TOP]
    document = -1
    block = run.terms.posting_starts[term]
    while block < run.terms.posting_starts[term + 1]:
        last = blocks.last_document(data, block)
        size = ENTRY * blocks.posting_count(data, block)
        if at + size > len(work):
            work[p.OVERFLOW] = 1
            break
        following = stream_start(data, block, blocks.STREAMS)
        prefetch(data, following)
        entries = work[at : at + size]
        if run.has_deletions and has_any(run.alive, -1, document + 1, last):
            _read_block(data, block, document, entries)
            live -= _count_deleted(entries, run.alive)
            size = p.keep_within(entries, candidates)
        elif not sift:
            _read_block(data, block, document, entries)
        elif has_any(candidates, 0, document + 1, last):
            size = _read_candidates(data, block, document, candidates, entries)
        else:
            size = 0
        if masks[0] | masks[1] | masks[2]:
            size = _keep_in_fields(entries[:size], data, block, masks)
        at += size
        document = last
        block = following
    work[p.TOP] = at
    return live


@helper
def match_term(run: Run, leaf: int, candidates: Int64s, sift: bool) -> int:
    """Fill the leaf's entries. Returns how many live documents hold the term, in any field."""
    work = run.work
    work[leaf + p.DATA] = work[p.TOP]
    term = work[leaf + p.FOUND]
    live = _read_postings(run, leaf, term, candidates, sift) if term >= 0 else 0
    work[leaf + p.COUNT] = (work[p.TOP] - work[leaf + p.DATA]) // ENTRY
    return live


@helper
def pattern_terms(run: Run, leaf: int) -> tuple[int, int]:
    """Where the numbers of a pattern's terms start and end in `work`."""
    nodes, work = run.nodes, run.work
    text, method = leaf + p.TEXT, nodes[leaf + p.METHOD]
    bounds = (nodes[text], nodes[text + 1], nodes[text + 2], nodes[text + 3])
    first = work[p.TOP]
    count = expand(run.terms, method >> 8, method & 255, run.text, bounds, work[first:])
    if count < 0:
        work[p.OVERFLOW] = 1
        count = 0
    work[p.TOP] = first + count
    return first, first + count


@helper
def match_pattern(run: Run, leaf: int, candidates: Int64s) -> int:
    """Fill the leaf's entries, one a document. Returns how many live documents it matches."""
    work = run.work
    words = len(candidates)
    scratch = reserve(work, 2 * words)
    if not scratch:
        return 0
    bitmap = work[scratch : scratch + words]
    ranks = work[scratch + words : scratch + 2 * words]
    first, raw = pattern_terms(run, leaf)
    for found in range(first, raw):
        _read_postings(run, leaf, work[found], run.alive, False)
    raw_end = work[p.TOP]
    bitmap[:] = 0
    for entry in range(raw, raw_end, ENTRY):
        bitmap[(work[entry] & 0xFFFFFFFF) >> 6] |= 1 << (work[entry] & 63)
    live = 0
    for word in range(words):
        live += bit_count(bitmap[word])
        bitmap[word] &= candidates[word]
    count = rank_words(bitmap, ranks)
    entries = reserve(work, ENTRY * count)
    if not entries:
        return 0
    work[entries : entries + ENTRY * count] = 0
    for entry in range(raw, raw_end, ENTRY):
        document = work[entry] & 0xFFFFFFFF
        if bitmap[document >> 6] >> (document & 63) & 1:
            head = entries + ENTRY * rank_of(bitmap, ranks, document)
            work[head] = (work[head] | document) + (work[entry] - document)
            work[entry] = work[head + 1]
            work[head + 1] = entry
    work[leaf + p.DATA] = entries
    work[leaf + p.COUNT] = count
    return live
