"""Exact search: narrows rows down by their bounds, and picks the nearest by their distances."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from common.jit.define import Float64s, Int32s, Int64s
from common.schema import Field
from shard.vectors.codes import bounds
from shard.vectors.columns import Vectors, distances, options_of

if TYPE_CHECKING:
    from shard.index.segment import Segment
    from shard.index.snapshot import LiveSegment

# For each segment: some rows of a field's column; or documents, ascending, and their distances.
Rows: TypeAlias = Sequence[Int64s]
Neighbours: TypeAlias = Sequence[tuple[Int32s, Float64s]]

NO_ROWS = np.empty(0, np.int64)
_NO_NEIGHBOURS = (np.empty(0, np.int32), np.empty(0))
_FEW_ELEMENTS = 1 << 16  # Measuring this many exactly is quicker than bounding them first.
_LARGEST_SINGLE = float(np.finfo(np.float32).max)


def rows_of(live: "LiveSegment", field: Field, docs: Int32s | None = None) -> Int64s:
    """The rows of these documents, or of all live ones."""
    column = live.segment.column(field)
    if docs is not None and live.segment.has_one_value_each(field):
        return docs.astype(np.int64)
    wanted = live if docs is None else live.only(docs)
    return wanted.flags()[column.docs].nonzero()[0]


def needs_codes(rows: Int64s, field: Field) -> bool:
    return len(rows) * options_of(field).dimension > _FEW_ELEMENTS


def contenders(
    segment: "Segment", field: Field, rows: Int64s, asked: Sequence[tuple[Vectors, int]]
) -> list[Int64s]:
    """For each query and its K, the rows that could belong to the K nearest documents."""
    if not needs_codes(rows, field):
        return [rows] * len(asked)
    found = []
    per_document = segment.most_values(field)
    lowers, uppers = bounds(segment, field, rows, [query for query, _ in asked])
    for lower, upper, (_, k) in zip(lowers, uppers, asked, strict=True):
        last = min(k * per_document, len(rows)) - 1
        upper.partition(last)
        found.append(rows[~(lower > upper[last])] if abs(upper[last]) < _LARGEST_SINGLE else rows)
    return found


def measure(
    segment: "Segment", field: Field, rows: Int64s, query: Vectors
) -> tuple[Int32s, Float64s]:
    """The documents of these ascending rows, each with the distance of its nearest vector."""
    if not len(rows):
        return _NO_NEIGHBOURS
    column, options = segment.column(field), options_of(field)
    size = 16 * _FEW_ELEMENTS // options.dimension + 1
    parts = [
        distances(column.values.take(rows[start : start + size], axis=0), query, options)
        for start in range(0, len(rows), size)
    ]
    docs, measured = column.docs[rows], parts[0] if len(parts) == 1 else np.concatenate(parts)
    if segment.most_values(field) > 1:
        docs, firsts = np.unique(docs, return_index=True)
        measured = np.minimum.reduceat(measured, firsts)
    return docs, measured


def choose(
    segments: Sequence["Segment"], field: Field, rows: Rows, query: Vectors, k: int
) -> Neighbours:
    """The K nearest documents among these rows. Equal distances go to the oldest write."""
    measured = [measure(one, field, some, query) for one, some in zip(segments, rows, strict=True)]
    if sum([len(docs) for docs, _ in measured]) <= k:
        return measured
    ordered = np.sort(np.concatenate([own for _, own in measured]))
    limit = ordered[k - 1]
    kept = [own <= limit for _, own in measured]
    if ordered[k] == limit:
        stamps = [one.stamps[docs] for one, (docs, _) in zip(segments, measured, strict=True)]
        tied = [own[found == limit] for own, (_, found) in zip(stamps, measured, strict=True)]
        last = np.sort(np.concatenate(tied))[k - 1 - ordered.searchsorted(limit)]
        for keep, own, (_, found) in zip(kept, stamps, measured, strict=True):
            keep &= (found < limit) | (own <= last)
    return [(docs[keep], own[keep]) for (docs, own), keep in zip(measured, kept, strict=True)]


def scan(
    segments: Sequence["Segment"], field: Field, rows: Rows, asked: Sequence[tuple[Vectors, int]]
) -> list[Neighbours]:
    """The K nearest of each query, in one pass over the rows."""
    found = [contenders(one, field, some, asked) for one, some in zip(segments, rows, strict=True)]
    return [
        choose(segments, field, [own[number] for own in found], query, k)
        for number, (query, k) in enumerate(asked)
    ]
