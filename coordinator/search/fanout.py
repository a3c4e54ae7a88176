"""Sends a search to every shard and merges their best hits into one page.

Usually that is one round trip. There is another if the statistics moved (see statistics.py), and a
deep page first finds its winners and then fetches content for them alone. All the trips share one
future, and there is no task: this path runs for every query.
"""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import repeat
from operator import attrgetter
from typing import TypeAlias

from common.generated.search_pb2 import Hits, SearchPlan, Weights
from common.plans import is_nearest_first
from common.resp import Reply
from coordinator.cluster.cluster import DEFAULT_TIMEOUT_MS, Cluster
from coordinator.cluster.errors import StaleCatalogError
from coordinator.cluster.trips import Fan
from coordinator.search.plain import PlainPage
from coordinator.search.statistics import Weigher

_DEEP_OFFSET = 200  # Skipping this many hits' content is worth a second trip.
_IS_PARTIAL, _STATISTICS, _TOTAL = map(attrgetter, ("partial", "statistics", "total"))


@dataclass(slots=True)
class Page:
    total: int
    hits: list[tuple[Hits, int]]  # a shard's reply, and a position in its lists
    shards: list[Hits]
    missing: tuple[int, ...]  # the shards that did not answer, where that is allowed
    trips: int

    @property
    def partial(self) -> bool:
        return bool(self.missing) or any(map(_IS_PARTIAL, self.shards))


Finish: TypeAlias = Callable[[Page], Reply]


class Search:
    """A plan with its latest weights. It holds no results, so it can be kept and run again."""

    def __init__(self, plan: SearchPlan, offset: int, timeout_ms: int | None) -> None:
        self.plan = plan
        self.offset = offset
        self.timeout_ms = DEFAULT_TIMEOUT_MS if timeout_ms is None else timeout_ms
        self.allow_partial = plan.allow_partial
        self.end = plan.count
        self.nearest = plan.query.nearest.k if plan.query.HasField("nearest") else None
        has_content = plan.content.all_fields or plan.content.returned
        self.is_deep = bool(has_content) and offset >= _DEEP_OFFSET and self.nearest is None
        self.weigher = None
        if plan.HasField("scoring"):
            self.weigher = Weigher(plan.index, plan.query.root, plan.scoring.scorer)
        self.weigh(self.weigher.weights if self.weigher else None)

    def run(
        self,
        cluster: Cluster,
        finish: Finish,
        plain: PlainPage | None = None,
        addition: bytes = b"",
    ) -> "asyncio.Future[Reply]":
        """`finish` turns the page into the reply. `plain` gives the same sooner, where it can.

        `addition` is a serialised part of the plan that is this run's own.
        """
        return _Run(self, cluster, finish, plain, addition)

    def plain_page(self, content: bool) -> PlainPage | None:
        is_one_merge = not self.is_deep if self.nearest is None else is_nearest_first(self.plan)
        return PlainPage(self.offset, self.end, content, self.nearest) if is_one_merge else None

    def weigh(self, weights: Weights | None) -> None:
        """From now on, first trips carry these."""
        self.weights = weights
        self.first_payload = self.payload(weights, with_content=not self.is_deep)

    def payload(
        self, weights: Weights | None, with_content: bool = True, winners: list[bytes] | None = None
    ) -> bytes:
        plan = SearchPlan()
        plan.CopyFrom(self.plan)
        if weights is not None:
            plan.scoring.weights.CopyFrom(weights)
        if not with_content:
            plan.ClearField("content")
        if winners:
            plan.winners.keys.extend(winners)
            plan.count = len(winners)
        return plan.SerializeToString()


def _merge(shards: list[Hits], start: int, end: int) -> list[tuple[Hits, int]]:
    """No two hits have the same order, since it ends in the key."""
    places: dict[bytes, tuple[Hits, int]] = {}
    for reply in shards:
        places.update(zip(reply.orders[:], zip(repeat(reply), range(end)), strict=False))
    return list(map(places.__getitem__, sorted(places)[start:end]))


def _merge_nearest(shards: list[Hits], k: int) -> list[tuple[Hits, int]]:
    """The cluster's K nearest, in the order that was asked for."""
    near: list[tuple[bytes, bytes, int, int]] = []
    for number, reply in enumerate(shards):
        near += zip(reply.nearness[:], reply.orders[:], repeat(number), range(k))
    near.sort()
    return [(shards[number], at) for _, number, at in sorted([hit[1:] for hit in near[:k]])]


class _Run(Fan[Reply]):
    _trips = 1
    _page: Page | None = None

    def __init__(
        self,
        search: Search,
        cluster: Cluster,
        finish: Finish,
        plain: PlainPage | None,
        addition: bytes,
    ) -> None:
        super().__init__()
        self.allow_partial = search.allow_partial
        self._search = search
        self._cluster = cluster
        self._catalog = catalog = cluster.catalog
        self._finish = finish
        self._plain = plain
        self._addition = addition
        self._weights = search.weights
        self.begin(cluster.routes, "search", search.timeout_ms, catalog.version)
        self.start(search.first_payload + addition)

    def arrive(self, payloads: list[bytes], missing: tuple[int, ...]) -> None:
        search, plain = self._search, self._plain
        try:
            if plain and not missing and search.weights is self._weights:
                statistics = search.weigher.seen if search.weigher else b""
                if reply := plain.reply(payloads, statistics):
                    self.set_result(reply)
                    return
            if page := self._advance(list(map(Hits.FromString, payloads)), missing):
                self.set_result(self._finish(page))
        except Exception as error:
            self.set_exception(error)

    def _send(self, payload: bytes) -> None:
        catalog = self._cluster.catalog
        if catalog.defined_at != self._catalog.defined_at:
            raise StaleCatalogError  # The plan's field numbers may mean something else by now.
        self._trips += 1
        self.begin(self._cluster.routes, self.method, self.timeout_ms, catalog.version)
        self.start(payload + self._addition)

    def _advance(self, shards: list[Hits], missing: tuple[int, ...]) -> Page | None:
        """The page, or None after starting another trip."""
        search = self._search
        if self._trips == 1 and search.weigher:
            weights = search.weigher.revise(list(map(_STATISTICS, shards)))
            if weights is not search.weights:
                search.weigh(weights)
            if weights is not self._weights and any(reply.orders for reply in shards):
                self._weights = weights
                self._send(search.first_payload)
                return None
        if self._page and self._page.hits:
            return self._with_content(self._page, shards, missing)
        if search.nearest is None:
            total = sum(map(_TOTAL, shards))
            hits = _merge(shards, search.offset, search.end)
        else:
            hits = _merge_nearest(shards, search.nearest)
            total, hits = len(hits), hits[search.offset : search.end]
        page = Page(total, hits, shards, missing, self._trips)
        if search.is_deep and hits and not self._page:
            self._page = page
            winners = [reply.keys[position] for reply, position in hits]
            self._send(search.payload(self._weights, winners=winners))
            return None
        return page

    def _with_content(
        self, page: Page, shards: list[Hits], missing: tuple[int, ...]
    ) -> Page | None:
        hits = _merge(shards, 0, len(page.hits))
        if _orders(hits) == _orders(page.hits):
            missing = tuple(sorted({*page.missing, *missing}))
            return replace(page, hits=hits, missing=missing, trips=self._trips)
        # A winner was rewritten between the trips, so take the page and its content in one.
        self._page = replace(page, hits=[])
        self._send(self._search.payload(self._weights))
        return None


def _orders(hits: list[tuple[Hits, int]]) -> list[bytes]:
    return [reply.orders[position] for reply, position in hits]
