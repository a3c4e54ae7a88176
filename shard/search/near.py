"""The common vector search: the K nearest in order of distance, with nothing scored or sorted."""

from itertools import chain
from typing import Self

import numpy as np

from common.generated.search_pb2 import Hits, SearchPlan
from common.plans import is_nearest_first, walk
from common.schema import Schema
from shard.index.snapshot import Snapshot
from shard.kernels import ranking
from shard.search.content import verbatim_fields
from shard.search.fetching import Found
from shard.search.matching import Matcher
from shard.search.writing import UNSCORED, HitWriter, places_of
from shard.shard import Shard
from shard.vectors import Sieve, Wanted, searcher_of

_INLINE_HITS = 1024


class NearSearch:
    """It gives what `ordering.order_matches` would, straight from the kernel that ranks them."""

    def __init__(self, plan: SearchPlan, schema: Schema, matcher: Matcher) -> None:
        clause = plan.query.nearest
        self._name = clause.distance_name
        self._field = clause.field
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

    def run_inline(self, snapshot: Snapshot) -> bytes | Found | None:
        """Serialised, if a kernel can write the content too. None if it would be slow, or wait."""
        matcher, allowed = self._matcher, None
        if matcher.has_filter:
            if not matcher.filters_quickly(snapshot):
                return None
            allowed = matcher.match_filter(snapshot).docs
        if not (sieve := searcher_of(snapshot, self._field).nearest_at_once(self._wanted, allowed)):
            return None
        writer = self._whole_writer
        whole = writer.write_inline(snapshot, sieve.ranked_frame) if writer else None
        return whole or self._found(snapshot, sieve)

    async def run(self, shard: Shard, snapshot: Snapshot) -> Found:
        allowed = await self._matcher.allowed(shard, snapshot)
        searcher = searcher_of(snapshot, self._field)
        sieve = await searcher.nearest(self._wanted, allowed.docs if allowed else None)
        if sieve.count <= _INLINE_HITS:
            return self._found(snapshot, sieve)
        return await shard.in_thread(self._found, snapshot, sieve)

    def _found(self, snapshot: Snapshot, sieve: Sieve) -> Found:
        message = HitWriter(self._leaves, distance=b"").write(snapshot, sieve.ranked_frame)
        distances = sieve.hits.view(np.float64)[:, ranking.SCORE].tolist()
        return Found(Hits.FromString(message), places_of(sieve.hits), {self._name: distances})


def _whole_writer(plan: SearchPlan, schema: Schema, leaves: int) -> HitWriter | None:
    name, names = plan.query.nearest.distance_name, verbatim_fields(plan, schema)
    if names is None or plan.content.all_fields:
        return None
    pairs = zip(names[::2], names[1::2], strict=True)
    stored = tuple(chain.from_iterable(pair for pair in pairs if pair != (name, name)))
    if name in stored or name in schema.by_name:
        return None
    return HitWriter(leaves, stored, distance=name if stored != names else b"")
