"""KNN and range searches over a snapshot. For KNN, it chooses between a scan and the graph."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, Self, TypeAlias

import numpy as np

from common.generated.query_pb2 import Nearest, VectorRange
from common.jit.define import Int32s
from common.schema import Field, Schema
from shard.vectors.graph_search import GraphSearch
from shard.vectors.nodes import Nodes
from shard.vectors.passes import SharedPasses
from shard.vectors.probe import Probe
from shard.vectors.scan import Places, Scanner
from shard.vectors.sieve import Neighbours, Sieve

if TYPE_CHECKING:
    from shard.index.snapshot import Snapshot

Allowed: TypeAlias = Sequence[Int32s] | None  # documents of each segment, or None for all

_MOST_KEPT = 8
_INLINE_BEAM = 512
# A graph search costs about as much as scanning this many rows for each place in its beam.
_ROWS_A_PLACE = 75


class Effort(NamedTuple):
    k: int
    breadth: int
    policy: int


@dataclass(frozen=True, slots=True)
class Wanted:
    """A KNN clause, prepared for one schema."""

    probe: Probe
    effort: Effort

    @classmethod
    def of(cls, clause: Nearest, schema: Schema) -> Self:
        effort = Effort(clause.k, max(clause.k, clause.ef_runtime), clause.policy)
        return cls(Probe(schema.fields[clause.field], clause.vector), effort)


class Searcher:
    """One vector field of one snapshot. Each search gives a sieve whose hits are ranked."""

    def __init__(self, snapshot: "Snapshot", field: Field) -> None:
        self._field = field
        self._scanner = scanner = Scanner(snapshot, field)
        self._everywhere = scanner.places([None] * len(scanner.segments))
        self._follower = snapshot.graphs.by_field.get(field.number)
        self._nodes: Nodes | None = None
        self._kept: dict[Effort, GraphSearch] = {}  # with no filter, for the event loop
        self._passes = SharedPasses(partial(scanner.scan, self._everywhere))

    async def nearest(self, wanted: Wanted, allowed: Allowed) -> Sieve:
        """The K nearest of the allowed documents, or all of them if there are no more than K."""
        places = self._places(wanted.effort, allowed)
        if beam := self._beam(wanted.effort, places):
            search = self._search_graph(wanted, places, beam <= _INLINE_BEAM)
            # A search that is cancelled must keep its turn until its thread has left the graph.
            sieve = await (search if beam <= _INLINE_BEAM else asyncio.shield(search))
            if sieve and sieve.count == wanted.effort.k:
                return sieve
        sieve = self._scanner.sieve(len(places), wanted.effort.k).start(wanted.probe)
        await self._scan(places, sieve)
        return sieve

    def nearest_at_once(self, wanted: Wanted, allowed: Allowed) -> Sieve | None:
        """The same, or None if it would take long or have to wait. The next call may reuse it."""
        effort, follower = wanted.effort, self._follower
        search = self._kept.get(effort) if allowed is None else None
        is_free = follower and not follower.turn.locked()
        if not (search and follower and search.suits(follower.graph)):
            places = self._places(effort, allowed)
            if not (beam := self._beam(effort, places)):
                sieve = self._scanner.sieve(len(places), effort.k).start(wanted.probe)
                return sieve if self._scanner.scan_if_quick(places, sieve) else None
            search = (
                self._graph_search(effort, places) if is_free and beam <= _INLINE_BEAM else None
            )
            if search and allowed is None and len(self._kept) < _MOST_KEPT:
                self._kept[effort] = search
        if not (search and is_free):
            return None
        search.sift(wanted.probe)
        is_ranked = self._scanner.scan_if_quick(search.others, search.sieve)
        return search.sieve if is_ranked and search.sieve.count == effort.k else None

    def within(self, probe: Probe, radius: float) -> Sieve:
        """Always by a scan, so none is ever missed."""
        with np.errstate(over="ignore"):
            radius = float(probe.vector.dtype.type(radius))
        sieve = self._scanner.sieve(len(self._everywhere), None).start(probe, radius)
        self._scanner.scan(self._everywhere, [sieve])
        return sieve

    def _places(self, effort: Effort, allowed: Allowed) -> Places:
        if not effort.k:
            return self._everywhere[:0]
        return self._everywhere if allowed is None else self._scanner.places(allowed)

    async def _scan(self, places: Places, sieve: Sieve, inline: bool = True) -> None:
        if inline and self._scanner.scan_if_quick(places, sieve):
            return
        if places is self._everywhere:
            await self._passes.join(sieve)
        else:
            await asyncio.to_thread(self._scanner.scan, places, [sieve])

    def _beam(self, effort: Effort, places: Places) -> float:
        """About how wide a search of the graph would be, or 0 if the places are to be scanned."""
        count = len(places)
        if not self._follower or effort.policy == Nearest.EXACT or effort.k >= count:
            return 0
        beam = effort.breadth * len(self._everywhere) / count
        return beam if count > _ROWS_A_PLACE * beam or effort.policy == Nearest.GRAPH else 0

    async def _search_graph(self, wanted: Wanted, places: Places, inline: bool) -> Sieve | None:
        """It may find fewer than K."""
        assert self._follower
        async with self._follower.turn:
            if not (search := self._graph_search(wanted.effort, places)):
                return None
            if inline:
                search.sift(wanted.probe)
            else:
                await asyncio.to_thread(search.sift, wanted.probe)
        await self._scan(search.others, search.sieve, inline)
        return search.sieve

    def _graph_search(self, effort: Effort, places: Places) -> GraphSearch | None:
        """None if there is no graph yet, or it holds none of the places."""
        graph, nodes = self._follower and self._follower.graph, self._nodes
        if not graph or not graph.size:
            return None
        if nodes is None or nodes.graph is not graph or nodes.size != graph.size:
            nodes = self._nodes = Nodes(
                graph, self._scanner.segments, self._field, self._everywhere
            )
            self._kept.clear()
        reach = nodes.live if places is self._everywhere else nodes.reach(places)
        return GraphSearch(self._scanner, reach, effort.k, effort.breadth) if reach.count else None


def searcher_of(snapshot: "Snapshot", field: int) -> Searcher:
    if field not in snapshot.searchers:
        snapshot.searchers[field] = Searcher(snapshot, snapshot.schema.fields[field])
    return snapshot.searchers[field]


def within_range(snapshot: "Snapshot", clause: VectorRange) -> Neighbours:
    probe = Probe(snapshot.schema.fields[clause.field], clause.vector)
    sieve = searcher_of(snapshot, clause.field).within(probe, clause.radius)
    return sieve.by_segment(len(snapshot.segments))
