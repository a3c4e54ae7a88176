"""The common search: the best hits by a kernel's score or by one number, in two kernel calls."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from common.generated.search_pb2 import SearchPlan
from common.jit.define import NO_ARRAY, Int64s, span
from common.schema import FieldType, Schema
from shard.index.snapshot import Snapshot
from shard.kernels import ranking
from shard.kernels.program import FREQUENCIES, KEPT, NO_ROOM
from shard.kernels.search import search
from shard.search.content import verbatim_fields
from shard.search.given import work_out
from shard.search.program import KERNEL_SCORERS, NumericSort, compile_program
from shard.search.workspace import kept_work, with_room
from shard.search.writing import UNSCORED, HitWriter, Place, places_of

_INLINE_HITS = 256
_INLINE_SEGMENTS = 64


@dataclass(frozen=True)
class Best:
    """A serialised `Hits`, and for each hit in it, its segment's number and its document."""

    message: bytes
    places: list[Place]


class TopSearch:
    def __init__(self, plan: SearchPlan, schema: Schema, sort: NumericSort | None) -> None:
        scoring = plan.scoring if plan.HasField("scoring") else None
        self.program = compile_program(plan.query.root, scoring, sort)
        self._count = plan.count
        names = verbatim_fields(plan, schema)
        self.needs_content = names is None
        leaves = self.program.leaves if scoring else UNSCORED
        self._writer = HitWriter(leaves, names or (), names is not None and plan.content.all_fields)

        # The event loop runs one query at a time, so its frames are packed once and reused.
        self._inline = not self.program.is_slow and plan.count <= _INLINE_HITS
        self._summary, self._heap = self._outputs(_INLINE_SEGMENTS, _INLINE_HITS)
        self._ranked = span(self._summary) + span(self._heap)
        self._frame = self.program.frame + span(kept_work()) + self._ranked + 4 * NO_ARRAY

    @classmethod
    def suited(cls, plan: SearchPlan, schema: Schema) -> Self | None:
        """None for a plan that needs all its hits as arrays."""
        if plan.query.HasField("nearest") or len(plan.sort) > 1:
            return None
        if plan.HasField("scoring") and plan.scoring.scorer not in KERNEL_SCORERS:
            return None
        sort = None
        for key in plan.sort:
            field = schema.by_name.get(key.name)
            if field is None or field.type is not FieldType.NUMERIC:
                return None
            sort = NumericSort(field.number, key.descending)
        top = cls(plan, schema, sort)
        return None if any(n.vector_range.distance_name for n in top.program.given) else top

    def run_inline(self, snapshot: Snapshot) -> bytes | None:
        """The serialised hits, or None if the query is too big for the event loop."""
        if not self._inline or len(snapshot.segments) > _INLINE_SEGMENTS:
            return None
        fits = search.run(snapshot.table_span + self._frame) != NO_ROOM
        if fits and (message := self._writer.write_inline(snapshot, self._ranked)):
            return message
        self._inline = False
        return None

    def inline_places(self) -> list[Place]:
        """Those of the latest `run_inline`."""
        return places_of(self._heap[: self._summary[KEPT]])

    def run(self, snapshot: Snapshot) -> Best:
        """Of any size, on any thread."""
        summary, heap = self._outputs(len(snapshot.segments), snapshot.documents)
        given, ranked = work_out(self.program.given, snapshot), span(summary) + span(heap)
        inputs, outputs = (
            snapshot.table_span + self.program.frame,
            ranked + given.span + 3 * NO_ARRAY,
        )
        with_room(lambda work: search.run(inputs + span(work) + outputs))
        message = self._writer.write(snapshot, ranked)
        return Best(message, places_of(heap[: summary[KEPT]]) if self.needs_content else [])

    def _outputs(self, segments: int, most_hits: int) -> tuple[Int64s, Int64s]:
        summary = np.empty(FREQUENCIES + self.program.leaves + segments, np.int64)
        return summary, np.empty((min(self._count, most_hits) + 1, ranking.HIT), np.int64)
