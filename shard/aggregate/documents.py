"""A snapshot's documents as the rows of one batch, numbered through its segments end to end.

A pipeline runs once for the whole shard, not once a segment. For a query that reads much of the
shard, each column is joined across the segments and kept until they change, so that reading it is
one gather and its strings share one set of codes.
"""

import weakref
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from common.columns.column import Coded, Column, Indexes, Numbers, concatenate
from common.generated.aggregate_pb2 import Source
from common.kernels import rows as kernels
from common.pipeline.binding import KEY, STAMP
from common.schema import Schema
from shard.aggregate import sources
from shard.aggregate.sources import WORTH_KEEPING, Reader
from shard.index.segment import Segment
from shard.index.snapshot import Snapshot

_GATHERS: dict[int, tuple[Any, type]] = {
    1: (kernels.gather_bytes, np.uint8),
    2: (kernels.gather_shorts, np.int16),
    4: (kernels.gather_ints, np.int32),
    8: (kernels.gather_words, np.int64),
}


def readers_for(columns: Iterable[Source], schema: Schema, dialect: int) -> dict[int, Reader]:
    """For the sources that lie in the segments. The others come with the matches."""
    readers: dict[int, Reader] = {STAMP: sources.Stamps(), KEY: sources.Keys()}
    for source in columns:
        reader: Reader
        if source.kind == Source.DOCUMENT:
            reader = sources.WholeValues()
        elif source.kind == Source.INDEXED and schema.on_json:
            reader = sources.JsonPath(schema.by_name[source.name].identifier, dialect, True)
        elif source.kind == Source.INDEXED:
            reader = sources.IndexedField(schema.by_name[source.name])
        elif source.kind == Source.STORED and schema.on_json:
            reader = sources.JsonPath(source.name, dialect, False)
        elif source.kind == Source.STORED:
            reader = sources.HashField(source.name)
        else:
            continue
        readers[source.column] = reader
    return readers


def number_documents(snapshot: Snapshot, docs: Sequence[Indexes]) -> Indexes:
    """From a list of documents for each segment."""
    if len(docs) == 1:
        return docs[0]
    numbers = np.empty(sum(map(len, docs)), np.int32)
    row = start = 0
    for live, part in zip(snapshot.segments, docs, strict=True):
        np.add(part, start, out=numbers[row : row + len(part)], casting="unsafe")
        row, start = row + len(part), start + live.segment.size
    return numbers


def _take(column: Column, numbers: Indexes) -> Column:
    if isinstance(column, Coded):
        return Coded(_gather(column.codes, numbers), column.values)
    values = _gather(column.values, numbers)
    if column.missing is None:
        return Numbers(values)
    missing = _gather(column.missing, numbers)
    return Numbers(values, missing if missing.any() else None)


def _gather(values: NDArray[Any], numbers: Indexes) -> NDArray[Any]:
    """As `take`, which checks each number and so is half as quick."""
    gather, element = _GATHERS[values.itemsize]
    out = np.empty(len(numbers), values.dtype)
    gather(values.view(element), np.ascontiguousarray(numbers, np.int32), out.view(element))
    return out


@dataclass
class _Joined:
    """It hangs on the first segment, and must not keep the others alive once they are merged."""

    latest: tuple[tuple[weakref.ref[Segment], ...], Column] | None = None


class Segments:
    def __init__(self, segments: Sequence[Segment], readers: dict[int, Reader]) -> None:
        self._segments = segments
        self._readers = readers
        self.starts = np.array([0, *accumulate([segment.size for segment in segments])])

    def read(self, column: int, numbers: Indexes, keep: bool) -> Column:
        """With `keep`, what is decoded for many documents stays for the next query."""
        if not len(numbers):
            return concatenate([])
        reader = self._readers[column]
        if len(self._segments) > 1:
            first, last = self.starts.searchsorted((numbers.min(), numbers.max()), "right") - 1
            if first == last:
                return reader.read(self._segments[first], numbers - self.starts[first], keep)
        many = len(numbers) >= WORTH_KEEPING * self.starts[-1]
        if keep and many and not isinstance(reader, sources.Keys | sources.WholeValues):
            return _take(self._joined(reader), numbers)
        return self._gathered(reader, numbers, keep)

    def _joined(self, reader: Reader) -> Column:
        joined = self._segments[0].derived(("joined", reader), _Joined)
        identity = tuple(map(weakref.ref, self._segments))
        latest = joined.latest
        if latest is None or latest[0] != identity:
            parts = [reader.read(each, np.arange(each.size), True) for each in self._segments]
            latest = joined.latest = identity, concatenate(parts).narrowed()
        return latest[1]

    def _gathered(self, reader: Reader, numbers: Indexes, keep: bool) -> Column:
        order = numbers.argsort(kind="stable")
        ordered = numbers.take(order)
        spans = pairwise(ordered.searchsorted(self.starts).tolist())
        parts = (
            reader.read(segment, ordered[low:high] - start, keep)
            for segment, start, (low, high) in zip(self._segments, self.starts, spans, strict=False)
            if low < high
        )
        column = concatenate([p.compact() if isinstance(p, Coded) else p for p in parts])
        places = np.empty_like(order)
        places[order] = np.arange(len(order))
        return column.take(places)


@dataclass(frozen=True, slots=True)
class Documents:
    segments: Segments
    numbers: Indexes
    keep: bool = True  # false once columns are read only to be sent
    _read: dict[int, Column] = field(default_factory=dict)

    def read(self, column: int) -> Column:
        if column not in self._read:
            self._read[column] = self.segments.read(column, self.numbers, self.keep)
        return self._read[column]

    def take(self, rows: Indexes) -> "Documents":
        return Documents(self.segments, self.numbers.take(rows), self.keep)
