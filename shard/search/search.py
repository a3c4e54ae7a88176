"""One FT.SEARCH on a shard, from its plan to its serialised hits: match, order, fetch."""

import time
from collections.abc import Awaitable
from functools import cached_property, partial

from common.generated.search_pb2 import Hits, SearchPlan
from common.schema import Schema
from shard.index.snapshot import Snapshot
from shard.search.fetching import Fetcher, Found, needs_details
from shard.search.matching import Matcher
from shard.search.near import NearSearch
from shard.search.ordering import order_matches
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
        self._is_little_to_fetch = _fetches_quickly(plan, plan.query.nearest.k or plan.count)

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
        return None if self._top else NearSearch.suited(self.plan, self.schema, self._matcher)

    def run(self, shard: Shard, snapshot: Snapshot, call: Call) -> bytes | Awaitable[bytes]:
        """Answers at once if that takes little enough time."""
        answers_at_once = self._is_plain and not snapshot.partial
        message = self._run_inline(snapshot) if answers_at_once else None
        return message or self._run_in_phases(shard, snapshot, call)

    def _run_inline(self, snapshot: Snapshot) -> bytes | None:
        top = self._top
        if top and not top.needs_content:
            return top.run_inline(snapshot)
        if not self._is_little_to_fetch:
            return None
        found = self._near.run_inline(snapshot) if self._near else None
        if top and (message := top.run_inline(snapshot)):
            found = Found(Hits.FromString(message), top.inline_places(), {})
        if not isinstance(found, Found):
            return found
        self._fetcher.fill(found, snapshot)
        return found.hits.SerializeToString()

    async def _run_in_phases(self, shard: Shard, snapshot: Snapshot, call: Call) -> bytes:
        if self.plan.HasField("winners"):
            keys = self.plan.winners.keys
            snapshot = snapshot.only([live.segment.find_keys(keys) for live in snapshot.segments])
        started = time.perf_counter()
        found = await self._find(shard, snapshot, call)
        matched = time.perf_counter()
        call.check()
        if found.places and _fetches_quickly(self.plan, len(found.places)):
            self._fetcher.fill(found, snapshot)
        elif found.places:
            await shard.in_thread(self._fetcher.fill, found, snapshot)
        hits = found.hits
        hits.partial = snapshot.partial
        if self.plan.profile:
            fetched = time.perf_counter()
            hits.phases.add(name="Match", ms=1000 * (matched - started), count=hits.total)
            hits.phases.add(name="Fetch", ms=1000 * (fetched - matched), count=len(hits.keys))
        return hits.SerializeToString()

    async def _find(self, shard: Shard, snapshot: Snapshot, call: Call) -> Found:
        if self._top:
            best = await shard.in_thread(self._top.run, snapshot)
            return Found(Hits.FromString(best.message), best.places, {})
        if self._near:
            call.check()
            return await self._near.run(shard, snapshot)
        matches = await self._matcher.match(shard, snapshot, call)
        order = partial(order_matches, self.plan, snapshot, matches, self._fetcher.distance_names)
        is_quick = matches.total <= _INLINE_HITS and self._matcher.has_nearest
        return order() if is_quick else await shard.in_thread(order)


def _fetches_quickly(plan: SearchPlan, count: int) -> bool:
    return count <= _INLINE_HITS and not needs_details(plan)
