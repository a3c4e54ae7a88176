"""One FT.SEARCH on a shard, from its plan to its serialised hits: match, order, fetch."""

import time
from collections.abc import Awaitable
from functools import cached_property

from common.generated.search_pb2 import Hits, SearchPlan
from common.schema import Schema
from shard.index.snapshot import Snapshot
from shard.search.fetching import Fetcher, Place
from shard.search.matching import Matcher, Matches
from shard.search.near import NearSearch
from shard.search.ordering import best_hits, nearness
from shard.search.top import TopSearch
from shard.service.call import Call
from shard.shard import Shard

_INLINE_HITS = 32  # More than this are fetched on a thread.


class Search:
    """A plan, prepared for one schema. It holds nothing of a snapshot, so it is kept and reused."""

    def __init__(self, plan: SearchPlan, schema: Schema) -> None:
        self.plan = plan
        self.schema = schema
        self.index_name = plan.index
        self._top = TopSearch.suited(plan, schema)
        self._is_plain = not plan.profile and not plan.HasField("winners")

    @cached_property
    def _matcher(self) -> Matcher:
        return Matcher(
            self.plan.query, self.plan.scoring if self.plan.HasField("scoring") else None
        )

    @cached_property
    def _fetcher(self) -> Fetcher:
        return Fetcher(self.plan, self.schema, self._matcher)

    @cached_property
    def _near(self) -> NearSearch | None:
        return NearSearch.suited(self.plan, self._matcher)

    def run(self, shard: Shard, snapshot: Snapshot, call: Call) -> bytes | Awaitable[bytes]:
        """Answers at once if that takes little enough time."""
        top = self._top
        if top and self._is_plain and not snapshot.partial:
            if not top.needs_content:
                return top.run_inline(snapshot) or self._run_in_phases(shard, snapshot, call)
            if self._fetches_quickly(self.plan.count) and (message := top.run_inline(snapshot)):
                hits = Hits.FromString(message)
                self._fetcher.fill(hits, snapshot, top.inline_places())
                return hits.SerializeToString()
        return self._run_in_phases(shard, snapshot, call)

    def _fetches_quickly(self, count: int) -> bool:
        return count <= _INLINE_HITS and not self._fetcher.is_slow

    async def _run_in_phases(self, shard: Shard, snapshot: Snapshot, call: Call) -> bytes:
        if self.plan.HasField("winners"):
            keys = self.plan.winners.keys
            snapshot = snapshot.only([live.segment.find_keys(keys) for live in snapshot.segments])
        started = time.perf_counter()
        distances: list[dict[bytes, float]] = []
        if self._top:
            best = await shard.in_thread(self._top.run, snapshot)
            hits, places = Hits.FromString(best.message), best.places
        else:
            matches = await self._matcher.match(shard, snapshot, call)
            if matches.total <= _INLINE_HITS and self._matcher.has_nearest:
                hits, places, distances = self._order(snapshot, matches)
            else:
                hits, places, distances = await shard.in_thread(self._order, snapshot, matches)
        matched = time.perf_counter()
        call.check()
        if places and self._fetches_quickly(len(places)):
            self._fetcher.fill(hits, snapshot, places, distances)
        elif places:
            await shard.in_thread(self._fetcher.fill, hits, snapshot, places, distances)
        hits.partial = snapshot.partial
        if self.plan.profile:
            fetched = time.perf_counter()
            hits.phases.add(name="Match", ms=1000 * (matched - started), count=hits.total)
            hits.phases.add(name="Fetch", ms=1000 * (fetched - matched), count=len(hits.keys))
        return hits.SerializeToString()

    def _order(
        self, snapshot: Snapshot, matches: Matches
    ) -> tuple[Hits, list[Place], list[dict[bytes, float]]]:
        if self._near:
            return self._near.order(snapshot, matches)
        best = best_hits(self.plan, snapshot, matches)
        hits = Hits(total=matches.total, statistics=matches.statistics)
        hits.orders.extend([hit.order for hit in best])
        hits.keys.extend([hit.key for hit in best])
        if matches.scores is not None:
            hits.scores.extend([matches.scores[hit.segment][hit.row] for hit in best])
        distances: list[dict[bytes, float]] = [{} for _ in best]
        for name in self._fetcher.distance_names:
            columns = [matches.distance(name, number) for number in range(len(matches.docs))]
            for hit, own in zip(best, distances, strict=True):
                if (column := columns[hit.segment]) is not None:
                    own[name] = column.item(hit.row)
        if name := self.plan.query.nearest.distance_name:
            for hit, own in zip(best, distances, strict=True):
                stamp = snapshot.segments[hit.segment].segment.stamps.item(hit.doc)
                hits.nearness.append(nearness(own[name], stamp, hit.key))
        return hits, [(hit.segment, hit.doc) for hit in best], distances
