"""KNN and range searches over a snapshot. For KNN, it chooses between a scan and the graph."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Self, TypeAlias

import numpy as np

from common.generated.query_pb2 import Nearest, VectorRange
from common.jit.define import Int32s
from common.schema import Field, Schema
from shard.vectors.nodes import Nodes, Reach
from shard.vectors.passes import SharedPasses
from shard.vectors.probe import Probe
from shard.vectors.scan import Places, Scanner
from shard.vectors.sieve import NO_HITS, Neighbours, Ranked, Sieve, by_segment

if TYPE_CHECKING:
    from shard.index.snapshot import Snapshot

Allowed: TypeAlias = Sequence[Int32s] | None  # documents of each segment, or None for all

_EXACT, _GRAPH = Nearest.EXACT, Nearest.GRAPH
_INLINE_BEAM = 512
# A graph search costs about as much as scanning this many rows for each place in its beam.
_ROWS_A_PLACE = 75


@dataclass(frozen=True, slots=True)
class Wanted:
    """A KNN clause, prepared for one schema."""

    probe: Probe
    k: int
    breadth: int
    policy: int

    @classmethod
    def of(cls, clause: Nearest, schema: Schema) -> Self:
        probe = Probe(schema.fields[clause.field], clause.vector)
        return cls(probe, clause.k, max(clause.k, clause.ef_runtime), clause.policy)


class _Searcher:
    """One vector field of one snapshot."""

    def __init__(self, snapshot: "Snapshot", field: Field) -> None:
        self._field = field
        self._scanner = scanner = Scanner(snapshot, field)
        self._everywhere = scanner.places([None] * len(scanner.segments))
        self._rows_each = max([one.most_values(field) for one in scanner.segments], default=1)
        self._follower = snapshot.graphs.by_field.get(field.number)
        self._nodes: Nodes | None = None
        self._passes = SharedPasses(partial(scanner.scan, self._everywhere))

    def at_once(self, wanted: Wanted, allowed: Allowed) -> Ranked | None:
        places = self._everywhere if allowed is None else self._scanner.places(allowed)
        if not wanted.k:
            return NO_HITS
        if not (beam := self._beam(wanted, places)):
            sieve = Sieve(wanted.probe, len(places), wanted.k, self._rows_each)
            return self._scanner.scan_if_quick(places, sieve)
        assert self._follower
        if (
            beam > _INLINE_BEAM
            or self._follower.turn.locked()
            or not (reach := self._reach(places))
        ):
            return None
        hits = self._scanner.scan_if_quick(reach.others, self._sift_graph(reach, wanted))
        return hits if hits is not None and len(hits) == wanted.k else None

    async def nearest(self, wanted: Wanted, allowed: Allowed) -> Ranked:
        places = self._everywhere if allowed is None else self._scanner.places(allowed)
        if not wanted.k:
            return NO_HITS
        if beam := self._beam(wanted, places):
            search = self._search_graph(wanted, places, beam <= _INLINE_BEAM)
            # A search that is cancelled must keep its turn until its thread has left the graph.
            hits = await (search if beam <= _INLINE_BEAM else asyncio.shield(search))
            if len(hits) == wanted.k:
                return hits
        return await self._scan(places, Sieve(wanted.probe, len(places), wanted.k, self._rows_each))

    def within(self, probe: Probe, radius: float) -> Ranked:
        sieve = Sieve(probe, len(self._everywhere), 0, self._rows_each)
        sieve.limit_to(radius)
        return self._scanner.scan(self._everywhere, [sieve])[0]

    async def _scan(self, places: Places, sieve: Sieve) -> Ranked:
        if (hits := self._scanner.scan_if_quick(places, sieve)) is not None:
            return hits
        if places is self._everywhere:
            return await self._passes.join(sieve)
        return (await asyncio.to_thread(self._scanner.scan, places, [sieve]))[0]

    def _beam(self, wanted: Wanted, places: Places) -> float:
        """About how wide a search of the graph would be, or 0 if the places are to be scanned."""
        count = len(places)
        if not self._follower or wanted.policy == _EXACT or wanted.k >= count:
            return 0
        # Only a share of the nodes that a search passes are allowed, so its beam must be wider.
        beam = wanted.breadth * len(self._everywhere) / count
        return beam if count > _ROWS_A_PLACE * beam or wanted.policy == _GRAPH else 0

    async def _search_graph(self, wanted: Wanted, places: Places, inline: bool) -> Ranked:
        """It may find fewer than K, as when there is no graph yet."""
        assert self._follower
        async with self._follower.turn:
            if not (reach := self._reach(places)):
                return NO_HITS
            sift = partial(self._sift_graph, reach, wanted)
            sieve = sift() if inline else await asyncio.to_thread(sift)
        return await self._scan(reach.others, sieve)

    def _reach(self, places: Places) -> Reach | None:
        """None if the graph holds none of them. It is valid until the graph's turn passes on."""
        graph, nodes = self._follower and self._follower.graph, self._nodes
        if not graph or not graph.size:
            return None
        if nodes is None or nodes.graph is not graph or nodes.size != graph.size:
            nodes = self._nodes = Nodes(
                graph, self._scanner.segments, self._field, self._everywhere
            )
        reach = nodes.live if places is self._everywhere else nodes.reach(places)
        return reach if reach.count else None

    def _sift_graph(self, reach: Reach, wanted: Wanted) -> Sieve:
        graph, k = reach.graph, wanted.k
        sieve = Sieve(wanted.probe, reach.count + len(reach.others), k, self._rows_each)
        # A few more than K, since the graph's distances are not the exact ones.
        count = min((k + k // 2) * self._rows_each, reach.count)
        breadth = max(min(wanted.breadth * graph.size // reach.count, graph.size), count)
        if graph.walker.is_faithful and self._rows_each == 1:
            graph.walker.walk(reach.span, breadth, sieve)
        else:
            query = wanted.probe.vector.astype(np.float32, copy=False)
            nodes = graph.search(query, count, breadth, reach.bitmap)
            self._scanner.sift(np.sort(reach.places[nodes]), [sieve], {})
        return sieve


def _searcher(snapshot: "Snapshot", field: Field) -> _Searcher:
    key = ("vectors", field.number)
    searcher: _Searcher | None = snapshot.derived.get(key)
    if searcher is None:
        searcher = snapshot.derived[key] = _Searcher(snapshot, field)
    return searcher


async def nearest(snapshot: "Snapshot", wanted: Wanted, allowed: Allowed) -> Ranked:
    """The K nearest of the allowed documents, or all of them if there are no more than K."""
    return await _searcher(snapshot, wanted.probe.field).nearest(wanted, allowed)


def nearest_at_once(snapshot: "Snapshot", wanted: Wanted, allowed: Allowed) -> Ranked | None:
    """The same, or None if it would take long or have to wait."""
    return _searcher(snapshot, wanted.probe.field).at_once(wanted, allowed)


def within_range(snapshot: "Snapshot", clause: VectorRange) -> Neighbours:
    """Always by a scan, so none is ever missed."""
    probe = Probe(snapshot.schema.fields[clause.field], clause.vector)
    hits = _searcher(snapshot, probe.field).within(probe, clause.radius)
    return by_segment(hits, len(snapshot.segments))
