"""The common search: the best hits by a kernel's score or by one number, in two kernel calls."""

import struct
from dataclasses import dataclass
from typing import Self

import numpy as np

from common.generated.search_pb2 import SearchPlan
from common.jit.define import Bytes, Int64s, span
from common.records import pack_strings
from common.schema import FieldType, Schema
from shard.index.snapshot import Snapshot
from shard.kernels import ranking
from shard.kernels.replies import ALL_FIELDS, NO_FIELDS, write_hits
from shard.kernels.search import FREQUENCIES, KEPT, NO_ROOM, search
from shard.search.content import verbatim_fields
from shard.search.given import work_out
from shard.search.program import KERNEL_SCORERS, NumericSort, compile_program
from shard.search.workspace import kept_work, with_room

_INLINE_HITS = 256
_INLINE_SEGMENTS = 64
_output = np.empty(1 << 20, np.uint8)  # for the event loop alone
_output_view = _output.data
_pack_words = struct.Struct("qq").pack
_NO_ARRAY = _pack_words(0, 0)


@dataclass(frozen=True)
class Best:
    """A serialised `Hits`, and for each hit in it, its segment's number and its document."""

    message: bytes
    places: list[tuple[int, int]]


class TopSearch:
    def __init__(self, plan: SearchPlan, schema: Schema, sort: NumericSort | None) -> None:
        scoring = plan.scoring if plan.HasField("scoring") else None
        self.program = compile_program(plan.query.root, scoring, sort)
        self._count = plan.count
        self._leaves = self.program.leaves if scoring else -1
        names = verbatim_fields(plan, schema)
        self.needs_content = names is None
        self._names = np.frombuffer(pack_strings(names or ()), np.uint8)
        self._wanted = len(names) // 2 if names else NO_FIELDS
        if names is not None and plan.content.all_fields:
            self._wanted = ALL_FIELDS

        # The event loop runs one query at a time, so its frames are packed once and reused.
        self._inline = not self.program.is_slow and plan.count <= _INLINE_HITS
        self._summary, self._heap = self._outputs(_INLINE_SEGMENTS, _INLINE_HITS)
        outputs = span(self._summary) + span(self._heap)
        inputs = span(self.program.nodes) + span(self.program.text) + span(kept_work())
        self._search_frame = inputs + outputs + 4 * _NO_ARRAY
        wanted = struct.pack("q", self._leaves) + span(self._names) + struct.pack("q", self._wanted)
        self._write_frame = wanted + outputs + span(_output)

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
        table = snapshot.table_span
        if search.run(table + self._search_frame, True) != NO_ROOM:
            corpus = _pack_words(snapshot.documents, snapshot.total_length)
            size = write_hits.run(table + corpus + self._write_frame, True)
            if size != NO_ROOM:
                return _output_view[:size].tobytes()
        self._inline = False
        return None

    def inline_places(self) -> list[tuple[int, int]]:
        """Those of the latest `run_inline`."""
        return _places(self._summary, self._heap)

    def run(self, snapshot: Snapshot) -> Best:
        """Of any size, on any thread."""
        program, table = self.program, snapshot.table
        summary, heap = self._outputs(len(snapshot.segments), snapshot.documents)
        given = work_out(program.given, snapshot)
        unused = np.empty(0, np.int32), np.empty(0), np.empty(0, np.int64)
        outputs = summary, heap, given.addresses, *unused
        with_room(lambda work: search(table, program.nodes, program.text, work, *outputs))

        def write(work: Int64s) -> int:
            output: Bytes = work.view(np.uint8)
            corpus = snapshot.documents, snapshot.total_length, self._leaves
            return write_hits(table, *corpus, self._names, self._wanted, summary, heap, output)

        size, work = with_room(write)
        places = _places(summary, heap) if self.needs_content else []
        return Best(work.view(np.uint8)[:size].tobytes(), places)

    def _outputs(self, segments: int, most_hits: int) -> tuple[Int64s, Int64s]:
        summary = np.empty(FREQUENCIES + self.program.leaves + segments, np.int64)
        return summary, np.empty((min(self._count, most_hits) + 1) * ranking.HIT, np.int64)


def _places(summary: Int64s, heap: Int64s) -> list[tuple[int, int]]:
    words = heap[: summary[KEPT] * ranking.HIT].tolist()
    segments, docs = words[ranking.SEGMENT :: ranking.HIT], words[ranking.DOCUMENT :: ranking.HIT]
    return list(zip(segments, docs, strict=True))
