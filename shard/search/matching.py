"""Finds every hit of a query, as arrays. Sorting by text, KNN and aggregation start from here.

matches = await Matcher(query, scoring).match(shard, snapshot, call)
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from common.generated import query_pb2
from common.generated.search_pb2 import Scoring, Statistics
from common.jit.define import NO_ARRAY, Float64s, Int32s, Int64s, span
from common.plans import matches_everything, scores_zero
from shard.index.snapshot import Snapshot
from shard.kernels.bitmaps import SLACK
from shard.kernels.program import FREQUENCIES
from shard.kernels.search import search
from shard.search.given import work_out
from shard.search.program import KERNEL_SCORERS, Program, compile_program
from shard.search.rescoring import extension_scores, hamming_scores
from shard.search.workspace import with_room
from shard.service.call import Call
from shard.shard import Shard
from shard.vectors import Neighbours, Wanted, searcher_of

# Up to this many documents, matching is over about as soon as a thread would have woken.
_INLINE_DOCUMENTS = 100_000


@dataclass(frozen=True)
class Matches:
    """Each list has an entry for each segment of the snapshot."""

    docs: list[Int32s]  # ascending
    scores: list[Float64s] | None = None  # with a scorer
    statistics: bytes = b""  # with a scorer: a serialised Statistics
    distances: dict[bytes, Neighbours] | None = None
    details: list[Int64s] | None = None  # a row a hit: its slop, then a frequency a step or -1

    @property
    def total(self) -> int:
        return sum(map(len, self.docs))

    def distance(self, name: bytes, segment: int) -> Float64s | None:
        """Beside the segment's `docs`, with NaN for a hit that has none. None for other names."""
        if not self.distances or name not in self.distances:
            return None
        near, distances = self.distances[name][segment]
        docs = self.docs[segment]
        if near is docs:
            return distances
        aligned = np.full(len(docs), np.nan)
        _, rows, places = np.intersect1d(docs, near, assume_unique=True, return_indices=True)
        aligned[rows] = distances[places]
        return aligned


class Matcher:
    """A compiled query. It holds nothing of a snapshot, so it can be kept and shared."""

    def __init__(self, query: query_pb2.Query, scoring: Scoring | None) -> None:
        self.query = query
        self.scoring = scoring
        self.has_nearest = query.HasField("nearest")
        self.has_filter = not matches_everything(query.root)
        self.scores_zero = scoring is not None and scores_zero(query, scoring)

    @cached_property
    def program(self) -> Program:
        return compile_program(self.query.root, self.scoring, among_nearest=self.has_nearest)

    @cached_property
    def _filter(self) -> Program:
        return compile_program(self.query.root, None)

    async def match(self, shard: Shard, snapshot: Snapshot, call: Call) -> Matches:
        """With a KNN clause, the hits are this shard's K nearest."""
        call.check()
        if not self.has_nearest:
            return await shard.in_thread(self.match_among, snapshot)
        clause, allowed = self.query.nearest, await self.allowed(shard, snapshot)
        wanted = Wanted.of(clause, snapshot.schema)
        searcher = searcher_of(snapshot, clause.field)
        sieve = await searcher.nearest(wanted, allowed.docs if allowed else None)
        neighbours = sieve.by_segment(len(snapshot.segments))
        named = {clause.distance_name: neighbours}
        if self.scoring and not self.scores_zero:
            matches = self.match_among(snapshot, neighbours)
            return replace(matches, distances=named | (matches.distances or {}))
        docs = [docs for docs, _ in neighbours]
        if self.scoring:
            zeros = [np.zeros(len(some)) for some in docs]
            return Matches(docs, zeros, _statistics(snapshot, []), named)
        return Matches(docs, distances=named | ((allowed and allowed.distances) or {}))

    async def allowed(self, shard: Shard, snapshot: Snapshot) -> Matches | None:
        """What a KNN clause chooses among, or None if that is everything."""
        if not self.has_filter:
            return None
        if self.filters_quickly(snapshot):
            return self.match_filter(snapshot)
        return await shard.in_thread(self.match_filter, snapshot)

    def filters_quickly(self, snapshot: Snapshot) -> bool:
        return snapshot.documents <= _INLINE_DOCUMENTS and not self._filter.is_slow

    def match_filter(self, snapshot: Snapshot) -> Matches:
        return _run(self._filter, snapshot, (), False, False)

    def match_among(
        self, snapshot: Snapshot, neighbours: Neighbours = (), details: bool = False
    ) -> Matches:
        """Match on this thread. A query with a KNN clause needs that clause's `neighbours`."""
        scoring = self.scoring
        if scoring is None or scoring.scorer in KERNEL_SCORERS:
            return _run(self.program, snapshot, neighbours, scoring is not None, details)
        is_hamming = scoring.scorer == "HAMMING"
        matches = _run(self.program, snapshot, neighbours, True, details or not is_hamming)
        docs, scores, rows = [], [], []
        for number, live in enumerate(snapshot.segments):
            hits = matches.docs[number]
            described = matches.details[number] if matches.details else hits.astype(np.int64)
            if is_hamming or not len(hits):
                values = hamming_scores(live.segment, hits, scoring.payload)
            else:
                values = extension_scores(self.program, scoring, live.segment, hits, described)
            kept = ~np.isnan(values)
            docs.append(hits[kept])
            scores.append(values[kept])
            rows.append(described[kept])
        return replace(matches, docs=docs, scores=scores, details=rows if details else None)


def _statistics(snapshot: Snapshot, frequencies: list[int]) -> bytes:
    return Statistics(
        documents=snapshot.documents, total_length=snapshot.total_length, frequencies=frequencies
    ).SerializeToString()


def _run(
    program: Program, snapshot: Snapshot, neighbours: Neighbours, scored: bool, details: bool
) -> Matches:
    given = work_out(program.given, snapshot, neighbours)
    counts = FREQUENCIES + program.leaves
    summary = np.empty(counts + len(snapshot.segments), np.int64)
    docs = np.empty(snapshot.documents + SLACK, np.int32)
    scores = np.empty(len(docs) if scored else 0)
    rows = np.empty((len(docs) if details else 0, len(program.steps) + 1), np.int64)
    inputs = snapshot.table_span + program.frame
    outputs = span(summary) + NO_ARRAY + given.span + span(docs) + span(scores) + span(rows)
    with_room(lambda work: search.run(inputs + span(work) + outputs))
    parts = [slice(*ends) for ends in pairwise(accumulate(summary[counts:].tolist(), initial=0))]
    return Matches(
        [docs[part] for part in parts],
        [scores[part] for part in parts] if scored else None,
        _statistics(snapshot, summary[FREQUENCIES:counts].tolist()) if scored else b"",
        given.distances,
        [rows[part] for part in parts] if details else None,
    )
