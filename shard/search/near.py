"""The common vector search: the K nearest in order of distance, with nothing scored or sorted."""

from itertools import chain
from typing import Self

import numpy as np

from common.generated.search_pb2 import Hits, SearchPlan
from common.jit.define import span, words, words_span
from common.plans import is_nearest_first, walk
from common.schema import Schema
from shard.index.snapshot import Snapshot
from shard.kernels import ranking
from shard.search.content import verbatim_fields
from shard.search.fetching import Found
from shard.search.matching import Matcher
from shard.search.writing import UNSCORED, HitWriter, places_of
from shard.shard import Shard
from shard.vectors import Ranked, Wanted, nearest, nearest_at_once


class NearSearch:
    """It gives what `ordering.order_matches` would, straight from the kernel that ranks them."""

    def __init__(self, plan: SearchPlan, schema: Schema, matcher: Matcher) -> None:
        clause = plan.query.nearest
        self._name = clause.distance_name
        self._wanted = Wanted.of(clause, schema)
        self._matcher = matcher
        self._leaves = 0 if matcher.scoring else UNSCORED
        self._whole_writer = _whole_writer(plan, schema, self._leaves)

    @classmethod
    def suited(cls, plan: SearchPlan, schema: Schema, matcher: Matcher) -> Self | None:
        if not is_nearest_first(plan) or (matcher.scoring and not matcher.scores_zero):
            return None
        if any(node.HasField("vector_range") for node in walk(plan.query.root)):
            return None
        return cls(plan, schema, matcher)

    def rank_inline(self, snapshot: Snapshot) -> Ranked | None:
        """None if it would take long, or have to wait."""
        matcher, allowed = self._matcher, None
        if matcher.has_filter:
            if not matcher.filters_quickly(snapshot):
                return None
            allowed = matcher.match_filter(snapshot).docs
        return nearest_at_once(snapshot, self._wanted, allowed)

    async def rank(self, shard: Shard, snapshot: Snapshot) -> Ranked:
        allowed = await self._matcher.allowed(shard, snapshot)
        return await nearest(snapshot, self._wanted, allowed.docs if allowed else None)

    def write_whole(self, snapshot: Snapshot, ranked: Ranked) -> bytes | None:
        """The serialised hits with their content, where a kernel can write that."""
        summary, writer = words(len(ranked), len(ranked)), self._whole_writer
        return writer.write_inline(snapshot, words_span(summary) + span(ranked)) if writer else None

    def found(self, snapshot: Snapshot, ranked: Ranked) -> Found:
        summary, writer = words(len(ranked), len(ranked)), HitWriter(self._leaves, distance=b"")
        hits = Hits.FromString(writer.write(snapshot, words_span(summary) + span(ranked)))
        distances = ranked.view(np.float64)[:, ranking.SCORE].tolist()
        return Found(hits, places_of(ranked), {self._name: distances})


def _whole_writer(plan: SearchPlan, schema: Schema, leaves: int) -> HitWriter | None:
    name, names = plan.query.nearest.distance_name, verbatim_fields(plan, schema)
    if names is None or plan.content.all_fields:
        return None
    pairs = zip(names[::2], names[1::2], strict=True)
    stored = tuple(chain.from_iterable(pair for pair in pairs if pair != (name, name)))
    if name in stored or name in schema.by_name:
        return None
    return HitWriter(leaves, stored, distance=name if stored != names else b"")
