"""Chooses segments to merge, and merges them. Deleted documents are left behind."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from common.jit.define import Int32s, span
from common.schema import Field
from shard.index.columns import Column, Strings
from shard.index.inversion import padded
from shard.index.readers import READERS
from shard.index.segment import (
    Arrays,
    Segment,
    column_arrays,
    keeps_strings,
    serial_arrays,
    strings_arrays,
)
from shard.index.snapshot import LiveSegment
from shard.index.spans import Packed, offsets
from shard.kernels import blocks, postings, strings

MAX_MERGED_BYTES = 512 << 20  # A merge is built in memory.
_SMALL = 256 << 10  # Below this, segments count as equal: merging them costs next to nothing.
_LARGE = 4 << 20  # Above this, copying costs more than one more segment does.
_MAX_INPUTS = 32
_PER_DOCUMENT = ("stamps", "slots", "scores", "max_frequencies", "lengths")


def choose(segments: Sequence[LiveSegment], idle: bool) -> list[LiveSegment]:
    """The segments to merge next, if any.

    During writes, the others must outweigh the largest several times, so that a document is copied
    only a few times in all. In a lull, far less will do, since each segment adds to each query.
    """
    ordered = sorted(segments, key=_live_bytes)[:_MAX_INPUTS]
    sizes = [max(_live_bytes(live), _SMALL) for live in ordered]
    for count in range(len(ordered), 1, -1):
        largest, others = sizes[count - 1], sum(sizes[: count - 1])
        needed = 1 / 16 if idle else 2 if largest == _SMALL else 6 if largest < _LARGE else 15
        if others >= needed * largest and others + largest <= MAX_MERGED_BYTES:
            return ordered[:count]
    least_alive = 0.9 if idle else 0.5
    return [live for live in segments if live.count < least_alive * live.segment.size][:1]


def _live_bytes(live: LiveSegment) -> int:
    return live.segment.nbytes * live.count // live.segment.size


def merge(inputs: Sequence[LiveSegment]) -> Segment:
    """The live documents keep their order, segment after segment."""
    segments = [live.segment for live in inputs]
    flags = [live.flags() for live in inputs]
    firsts = offsets(np.array([live.count for live in inputs]))
    numbers = [
        np.where(kept, kept.cumsum() + (first - 1), -1).astype(np.int32)
        for kept, first in zip(flags, firsts, strict=False)
    ]
    pairs = list(zip(segments, flags, strict=True))
    arrays = serial_arrays(np.concatenate([segment.serials[kept] for segment, kept in pairs]))
    for name in _PER_DOCUMENT:
        arrays[name] = np.concatenate([segment.arrays[name][kept] for segment, kept in pairs])
    keys = _join([segment.packed_keys for segment in segments], flags)
    values = _join([segment.packed_values for segment in segments], flags)
    arrays |= {"key_bytes": keys.data, "key_starts": keys.starts}
    arrays |= {"value_bytes": values.data, "value_starts": values.starts}
    arrays |= _merge_postings(segments, numbers)
    for field in segments[0].schema.fields:
        if field.type in READERS:
            arrays |= _merge_column(field, segments, numbers, len(keys))
        elif keeps_strings(field):
            arrays |= strings_arrays(field, _merge_strings(field, segments, flags))
    return Segment(segments[0].schema, arrays)


def _join(parts: list[Packed], flags: list[NDArray[np.bool_]]) -> Packed:
    chosen = [part.spans(kept) for part, kept in zip(parts, flags, strict=True)]
    starts = offsets(np.concatenate([spans.lengths for spans in chosen]))
    data = np.empty(starts[-1], np.uint8)
    at = 0
    for spans in chosen:
        at += strings.gather(spans.data, spans.starts, spans.lengths, data[at:])
    return Packed(data, starts)


def _merge_postings(segments: list[Segment], numbers: list[Int32s]) -> Arrays:
    rows = (segment.row + span(new) for segment, new in zip(segments, numbers, strict=True))
    table = np.frombuffer(b"".join(rows), np.int64)
    parts = [segment.arrays for segment in segments]
    most = sum(len(part["term_documents"]) for part in parts)
    bound = sum(
        len(part["postings"]) + blocks.POSTING_BOUND * int(part["term_documents"].sum())
        for part in parts
    )
    text = np.empty(sum(len(part["term_bytes"]) for part in parts), np.uint8)
    starts, posting_starts = np.zeros(most + 1, np.int64), np.zeros(most + 1, np.int64)
    documents = np.empty(most, np.int32)
    data = np.empty(bound + 2 * blocks.HEADER, np.uint8)
    cursors = np.zeros(2 * len(segments), np.int64)
    writer = np.empty(blocks.WRITER_SIZE + blocks.STREAMS + 1, np.int64)
    count = postings.merge_postings(
        table, cursors, writer, text, starts, documents, posting_starts, data
    )
    return {
        "term_bytes": text[: starts[count]].copy(),
        "term_starts": starts[: count + 1].copy(),
        "term_documents": documents[:count].copy(),
        "posting_starts": posting_starts[: count + 1].copy(),
        "postings": padded(data, posting_starts[count]),
    }


def _merge_column(
    field: Field, segments: list[Segment], numbers: list[Int32s], size: int
) -> Arrays:
    docs, values = [], []
    for segment, new in zip(segments, numbers, strict=True):
        column = segment.column(field)
        renumbered = new[column.docs]
        kept = renumbered >= 0
        if kept.any():
            docs.append(renumbered[kept])
            values.append(column.values if kept.all() else column.values[kept])
    if not docs:
        return {}
    return column_arrays(field, Column(np.concatenate(docs), np.concatenate(values)), size)


def _merge_strings(
    field: Field, segments: list[Segment], flags: list[NDArray[np.bool_]]
) -> Strings:
    codes = []
    values: list[bytes] = []
    for segment, kept in zip(segments, flags, strict=True):
        part = segment.sort_strings(field)
        codes.append(np.where(part.codes < 0, -1, part.codes + len(values))[kept])
        values += part.values
    return Strings.of(np.concatenate(codes), values)
