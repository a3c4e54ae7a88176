"""KNN and range searches over a snapshot. For KNN, it chooses between a scan and the graph."""

import asyncio
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from common.generated.query_pb2 import Nearest, VectorRange
from common.jit.define import Int32s
from common.schema import Field
from shard.vectors.nodes import Nodes, Reach
from shard.vectors.passes import SharedPasses
from shard.vectors.probe import Probe
from shard.vectors.scan import Places, Scanner
from shard.vectors.sieve import NO_HITS, Neighbours, Ranked, Sieve, by_segment

if TYPE_CHECKING:
    from shard.index.snapshot import Snapshot

_INLINE_BEAM = 512
# A graph search costs about as much as scanning this many rows for each place in its beam.
_ROWS_A_PLACE = 75


class _Searcher:
    """One vector field of one snapshot. The snapshot keeps it, so it is given the snapshot anew."""

    def __init__(self, snapshot: "Snapshot", field: Field) -> None:
        self._field = field
        self._segments = [live.segment for live in snapshot.segments]
        self._scanner = Scanner(snapshot, field)
        self._everywhere = self._scanner.places([None] * len(self._segments))
        self._rows_each = max([one.most_values(field) for one in self._segments], default=1)
        self._follower = snapshot.graphs.by_field.get(field.number)
        self._nodes: Nodes | None = None
        self._passes = SharedPasses()

    def at_once(self, snapshot: "Snapshot", probe: Probe, clause: Nearest) -> Ranked | None:
        places, follower = self._everywhere, self._follower
        if not follower or follower.turn.locked():
            return None
        if not 0 < self._beam(clause, places) <= _INLINE_BEAM:
            return None
        reach = self._reach(places)
        if not reach or not self._scanner.is_quick(reach.others):
            return None
        sieve = self._sift_graph(reach, probe, clause)
        (hits,) = self._scanner.scan(snapshot, reach.others, [sieve])
        return hits if len(hits) == clause.k else None

    async def nearest(
        self, snapshot: "Snapshot", probe: Probe, clause: Nearest, allowed: Sequence[Int32s] | None
    ) -> Ranked:
        places = self._everywhere if allowed is None else self._scanner.places(allowed)
        if not clause.k or not len(places):
            return NO_HITS
        if beam := self._beam(clause, places):
            search = self._search_graph(snapshot, probe, clause, places, beam <= _INLINE_BEAM)
            # A search that is cancelled must keep its turn until its thread has left the graph.
            hits = await (search if beam <= _INLINE_BEAM else asyncio.shield(search))
            if len(hits) == clause.k:
                return hits
        sieve = Sieve(probe, len(places), clause.k, self._rows_each)
        if allowed is None and not self._scanner.is_quick(places):
            return await self._passes.join(partial(self._scanner.scan, snapshot, places), sieve)
        return await self._scan(snapshot, places, sieve)

    def within(self, snapshot: "Snapshot", probe: Probe, radius: float) -> Ranked:
        sieve = Sieve(probe, len(self._everywhere), 0, self._rows_each)
        sieve.limit_to(radius)
        return self._scanner.scan(snapshot, self._everywhere, [sieve])[0]

    async def _scan(self, snapshot: "Snapshot", places: Places, sieve: Sieve) -> Ranked:
        scan = partial(self._scanner.scan, snapshot, places, [sieve])
        return (scan() if self._scanner.is_quick(places) else await asyncio.to_thread(scan))[0]

    def _beam(self, clause: Nearest, places: Places) -> float:
        """About how wide a search of the graph would be, or 0 if the places are to be scanned."""
        k, policy, count = clause.k, clause.policy, len(places)
        if not self._follower or policy == Nearest.EXACT or not 0 < k < count:
            return 0
        # Only a share of the nodes that a search passes are allowed, so its beam must be wider.
        beam = max(k, clause.ef_runtime) * len(self._everywhere) / count
        return beam if policy == Nearest.GRAPH or count > _ROWS_A_PLACE * beam else 0

    async def _search_graph(
        self, snapshot: "Snapshot", probe: Probe, clause: Nearest, places: Places, inline: bool
    ) -> Ranked:
        """It may find fewer than K, as when there is no graph yet."""
        assert self._follower
        async with self._follower.turn:
            if not (reach := self._reach(places)):
                return NO_HITS
            sift = partial(self._sift_graph, reach, probe, clause)
            sieve = sift() if inline else await asyncio.to_thread(sift)
        return await self._scan(snapshot, reach.others, sieve)

    def _reach(self, places: Places) -> Reach | None:
        """None if the graph holds none of them. It is valid until the graph's turn passes on."""
        graph, nodes = self._follower and self._follower.graph, self._nodes
        if not graph or not graph.size:
            return None
        if nodes is None or nodes.graph is not graph or nodes.size != graph.size:
            nodes = self._nodes = Nodes(graph, self._segments, self._field, self._everywhere)
        reach = nodes.live if places is self._everywhere else nodes.reach(places)
        return reach if reach.count else None

    def _sift_graph(self, reach: Reach, probe: Probe, clause: Nearest) -> Sieve:
        graph, k = reach.graph, clause.k
        sieve = Sieve(probe, reach.count + len(reach.others), k, self._rows_each)
        # A few more than K, since the graph's distances are not the exact ones.
        wanted = min((k + k // 2) * self._rows_each, reach.count)
        breadth = min(max(k, clause.ef_runtime) * graph.size // reach.count, graph.size)
        if graph.walker.is_faithful and self._rows_each == 1:
            graph.walker.walk(reach.places, max(breadth, wanted), sieve)
        else:
            query = probe.vector.astype(np.float32, copy=False)
            nodes = graph.search(query, wanted, max(breadth, wanted), reach.bitmap)
            self._scanner.sift(np.sort(reach.places[nodes]), [sieve], encoded=False)
        return sieve


def _searcher(snapshot: "Snapshot", field: Field) -> _Searcher:
    key = ("vectors", field.number)
    searcher: _Searcher | None = snapshot.derived.get(key)
    if searcher is None:
        searcher = snapshot.derived[key] = _Searcher(snapshot, field)
    return searcher


def nearest_at_once(snapshot: "Snapshot", probe: Probe, clause: Nearest) -> Ranked | None:
    """`nearest` with no filter, if a graph can give it without waiting."""
    return _searcher(snapshot, probe.field).at_once(snapshot, probe, clause)


async def nearest(
    snapshot: "Snapshot", probe: Probe, clause: Nearest, allowed: Sequence[Int32s] | None
) -> Ranked:
    """The K nearest of the allowed documents, or all of them if there are no more than K."""
    return await _searcher(snapshot, probe.field).nearest(snapshot, probe, clause, allowed)


def within_range(snapshot: "Snapshot", clause: VectorRange) -> Neighbours:
    """Always by a scan, so none is ever missed."""
    probe = Probe(snapshot.schema.fields[clause.field], clause.vector)
    hits = _searcher(snapshot, probe.field).within(snapshot, probe, clause.radius)
    return by_segment(hits, len(snapshot.segments))
