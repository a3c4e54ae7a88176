"""The common vector search: the K nearest in order of distance, with nothing scored or sorted."""

from typing import Self

import numpy as np

from common.generated.search_pb2 import Hits, SearchPlan
from common.jit.define import bytes_span, span, words
from common.plans import is_nearest_first, walk
from common.schema import Schema
from shard.index.snapshot import Snapshot
from shard.kernels import ranking
from shard.search.fetching import Found
from shard.search.matching import Matcher, statistics_of
from shard.search.writing import UNSCORED, HitWriter, places_of
from shard.shard import Shard
from shard.vectors import Probe, Ranked, nearest, nearest_at_once

_WRITER = HitWriter(UNSCORED)


class NearSearch:
    """It gives what `ordering.best_hits` would, straight from the kernel that ranks distances."""

    def __init__(self, plan: SearchPlan, schema: Schema, matcher: Matcher) -> None:
        self._clause = plan.query.nearest
        self._name = self._clause.distance_name
        self._probe = Probe(schema.fields[self._clause.field], self._clause.vector)
        self._matcher = matcher

    @classmethod
    def suited(cls, plan: SearchPlan, schema: Schema, matcher: Matcher) -> Self | None:
        if not is_nearest_first(plan) or (matcher.scoring and not matcher.scores_zero):
            return None
        if any(node.HasField("vector_range") for node in walk(plan.query.root)):
            return None
        return cls(plan, schema, matcher)

    def run_inline(self, snapshot: Snapshot) -> Found | None:
        """None if it has a filter, or would have to wait."""
        if self._matcher.has_filter:
            return None
        ranked = nearest_at_once(snapshot, self._probe, self._clause)
        return None if ranked is None else self._found(snapshot, ranked)

    async def run(self, shard: Shard, snapshot: Snapshot) -> Found:
        allowed = await self._matcher.match_filter(shard, snapshot)
        ranked = await nearest(
            snapshot, self._probe, self._clause, allowed.docs if allowed else None
        )
        return self._found(snapshot, ranked)

    def _found(self, snapshot: Snapshot, ranked: Ranked) -> Found:
        summary = words(len(ranked), len(ranked))
        frame = bytes_span(summary) + span(ranked)
        hits = Hits.FromString(
            _WRITER.write_inline(snapshot, frame) or _WRITER.write(snapshot, frame)
        )
        hits.nearness.MergeFrom(hits.orders)
        if self._matcher.scoring:
            hits.statistics = statistics_of(snapshot, [])
            hits.scores.extend([0.0] * len(ranked))
        distances = ranked.view(np.float64)[:, ranking.SCORE].tolist()
        return Found(hits, places_of(ranked), {self._name: distances})
