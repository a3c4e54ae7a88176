"""What a query reads: segments and their live documents at one moment. Nothing in it changes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from common.jit.define import Int64s, span, words
from common.schema import Field, Schema
from shard.index import bitmaps
from shard.index.segment import Segment

if TYPE_CHECKING:
    from shard.vectors import Graphs, Searcher


@dataclass(frozen=True, eq=False)
class LiveSegment:
    segment: Segment
    alive: Int64s  # a bitmap
    count: int
    total_length: int

    @classmethod
    def of(cls, segment: Segment, flags: NDArray[np.bool_] | None = None) -> Self:
        flags = np.ones(segment.size, np.bool_) if flags is None else flags
        length = int(segment.arrays["lengths"].sum(where=flags, dtype=np.int64))
        return cls(segment, bitmaps.from_flags(flags), int(np.count_nonzero(flags)), length)

    def flags(self) -> NDArray[np.bool_]:
        return bitmaps.to_flags(self.alive, self.segment.size)

    def value_count(self, field: Field) -> int:
        if self.segment.has_one_value_each(field):
            return self.count
        return int(np.count_nonzero(self.flags()[self.segment.column(field).docs]))

    def without(self, docs: NDArray[Any]) -> "LiveSegment":
        """With these documents deleted. None of them may be given twice."""
        words, bits = docs >> 6, np.int64(1) << (docs & 63)
        docs = docs[self.alive[words] & bits != 0]
        if not len(docs):
            return self
        alive = self.alive.copy()
        np.bitwise_and.at(alive, words, ~bits)
        length = self.total_length - int(self.segment.arrays["lengths"][docs].sum())
        return LiveSegment(self.segment, alive, self.count - len(docs), length)

    def within(self, slots: NDArray[np.bool_]) -> "LiveSegment":
        """Without the documents of the other slots."""
        segment = self.segment
        foreign = segment.derived(
            ("foreign", slots.tobytes()), lambda: (~slots[segment.arrays["slots"]]).nonzero()[0]
        )
        return self.without(foreign) if len(foreign) else self

    def only(self, docs: NDArray[Any]) -> "LiveSegment":
        alive = bitmaps.from_documents(docs, self.segment.size) & self.alive
        return LiveSegment(self.segment, alive, len(docs), 0)

    @cached_property
    def row(self) -> bytes:
        return self.segment.row + span(self.alive)


class Snapshot:
    def __init__(
        self, schema: Schema, segments: tuple[LiveSegment, ...], partial: bool, graphs: "Graphs"
    ) -> None:
        self.schema = schema
        self.segments = segments
        self.partial = partial  # existing keys are still being indexed
        self.graphs = graphs
        self.searchers: dict[int, Searcher] = {}  # by vector field, each made when first needed
        self.documents = sum(live.count for live in segments)
        self.total_length = sum(live.total_length for live in segments)
        self.table = np.frombuffer(b"".join(live.row for live in segments), np.int64)
        self.table_span = span(self.table)
        self.corpus_frame = self.table_span + words(self.documents, self.total_length)

    def only(self, docs: Sequence[NDArray[Any]]) -> "Snapshot":
        """With these documents of each segment alone, for a second look at some hits."""
        segments = tuple(live.only(some) for live, some in zip(self.segments, docs, strict=True))
        return Snapshot(self.schema, segments, self.partial, self.graphs)
