"""KNN and range searches over a snapshot. For KNN, it chooses between a scan and the graph."""

import asyncio
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from common.generated.query_pb2 import Nearest, VectorRange
from common.jit.define import Int32s
from common.schema import Field
from shard.vectors.codes import bounds, has_codes
from shard.vectors.columns import Vectors, options_of, read_query
from shard.vectors.graphs import Follower
from shard.vectors.nodes import Nodes
from shard.vectors.scan import (
    NO_ROWS,
    Neighbours,
    Rows,
    choose,
    contenders,
    measure,
    needs_codes,
    rows_of,
    scan,
)

if TYPE_CHECKING:
    from shard.index.snapshot import Snapshot

__all__ = ["Neighbours", "nearest", "within_range"]

_INLINE_ELEMENTS = 8 << 20  # a scan of about half a millisecond
_INLINE_BEAM = 512
_MOST_IN_A_PASS = 32
# A graph search costs about as much as scanning this many rows for each place in its beam.
_ROWS_A_PLACE = 75


class _Searcher:
    """One vector field of one snapshot."""

    def __init__(self, snapshot: "Snapshot", field: Field) -> None:
        self.field = field
        self._live = snapshot.segments
        self.segments = [live.segment for live in snapshot.segments]
        self.all_rows = [rows_of(live, field) for live in snapshot.segments]
        self._total = sum(map(len, self.all_rows))
        self._follower = snapshot.graphs.by_field.get(field.number)
        self._nodes: Nodes | None = None
        self._waiting: list[tuple[Vectors, int, asyncio.Future[Neighbours]]] = []
        self._passes: asyncio.Task[None] | None = None

    async def nearest(self, clause: Nearest, allowed: Sequence[Int32s] | None) -> Neighbours:
        field, k = self.field, clause.k
        query = read_query(clause.vector, options_of(field))
        rows, count = self.all_rows, self._total
        if allowed is not None:
            rows = [
                rows_of(live, field, docs) for live, docs in zip(self._live, allowed, strict=True)
            ]
            count = sum(map(len, rows))
        if not k or not count:
            return choose(self.segments, field, [NO_ROWS] * len(rows), query, k)
        # Only a share of the nodes that a search passes are allowed, so its beam must be wider.
        beam = max(k, clause.ef_runtime) * self._total / count
        wants_graph = clause.policy == Nearest.GRAPH or count > _ROWS_A_PLACE * beam
        if self._follower and wants_graph and clause.policy != Nearest.EXACT and k < count:
            search = self._search_graph(self._follower, query, clause, rows, beam <= _INLINE_BEAM)
            # A search that is cancelled must keep its turn until its thread has left the graph.
            found = await (search if beam <= _INLINE_BEAM else asyncio.shield(search))
            if found is not None:
                return found
        if self._is_quick(rows):
            return scan(self.segments, field, rows, [(query, k)])[0]
        if allowed is None:
            return await self._share_a_pass(query, k)
        return (await asyncio.to_thread(scan, self.segments, field, rows, [(query, k)]))[0]

    def _is_quick(self, rows: Rows) -> bool:
        elements = sum(map(len, rows)) * options_of(self.field).dimension
        return elements <= _INLINE_ELEMENTS and all(
            has_codes(segment, self.field) or not needs_codes(some, self.field)
            for segment, some in zip(self.segments, rows, strict=True)
        )

    async def _search_graph(
        self, follower: Follower, query: Vectors, clause: Nearest, rows: Rows, inline: bool
    ) -> Neighbours | None:
        """None if there is no graph yet, or it finds fewer than K."""
        k = clause.k
        async with follower.turn:
            if (graph := follower.graph) is None or not graph.size:
                return None
            nodes = self._nodes
            if nodes is None or nodes.graph is not graph or nodes.size != graph.size:
                nodes = self._nodes = Nodes(graph, self.segments, self.field, self.all_rows)
            allowed, count, others = nodes.live if rows is self.all_rows else nodes.select(rows)
            if not count:
                return None
            breadth = min(int(max(k, clause.ef_runtime) * graph.size / count), graph.size)
            # A few more than K, since the graph's distances are not the exact ones.
            per_document = max([segment.most_values(self.field) for segment in self.segments])
            wanted = min((k + k // 2) * per_document, count)
            arguments = query.astype(np.float32, copy=False), wanted, max(breadth, wanted), allowed
            if inline:
                hits = graph.search(*arguments)
            else:
                hits = await asyncio.to_thread(graph.search, *arguments)
        found: Rows = nodes.rows(hits)
        if any(map(len, others)):
            widen = partial(self._with_contenders, found, others, query, k)
            found = widen() if self._is_quick(others) else await asyncio.to_thread(widen)
        neighbours = choose(self.segments, self.field, found, query, k)
        return neighbours if sum([len(docs) for docs, _ in neighbours]) >= k else None

    def _with_contenders(self, found: Rows, others: Rows, query: Vectors, k: int) -> Rows:
        return [
            np.union1d(own, contenders(segment, self.field, rest, [(query, k)])[0])
            for segment, own, rest in zip(self.segments, found, others, strict=True)
        ]

    def _share_a_pass(self, query: Vectors, k: int) -> asyncio.Future[Neighbours]:
        """Queries that arrive together, or during a pass, are answered by the next one."""
        answer: asyncio.Future[Neighbours] = asyncio.get_running_loop().create_future()
        self._waiting.append((query, k, answer))
        self._passes = self._passes or asyncio.create_task(self._make_passes())
        return answer

    async def _make_passes(self) -> None:
        while waiting := [one for one in self._waiting if not one[2].done()]:
            batch, self._waiting = waiting[:_MOST_IN_A_PASS], waiting[_MOST_IN_A_PASS:]
            asked = [(query, k) for query, k, _ in batch]
            work = asyncio.to_thread(scan, self.segments, self.field, self.all_rows, asked)
            (results,) = await asyncio.gather(work, return_exceptions=True)
            for number, (_, _, answer) in enumerate(batch):
                if answer.done():
                    continue
                if isinstance(results, BaseException):
                    answer.set_exception(results)
                else:
                    answer.set_result(results[number])
        self._passes = None


def _searcher(snapshot: "Snapshot", number: int) -> _Searcher:
    key = ("vectors", number)
    if key not in snapshot.derived:
        snapshot.derived[key] = _Searcher(snapshot, snapshot.schema.fields[number])
    searcher: _Searcher = snapshot.derived[key]
    return searcher


async def nearest(
    snapshot: "Snapshot", clause: Nearest, allowed: Sequence[Int32s] | None
) -> Neighbours:
    """The K nearest of the allowed documents, or all of them if there are no more than K."""
    return await _searcher(snapshot, clause.field).nearest(clause, allowed)


def within_range(snapshot: "Snapshot", clause: VectorRange) -> Neighbours:
    """Always by a scan, so none is ever missed."""
    searcher = _searcher(snapshot, clause.field)
    field = searcher.field
    query = read_query(clause.vector, options_of(field))
    with np.errstate(over="ignore"):
        radius = float(query.dtype.type(clause.radius))
    found = []
    for segment, rows in zip(searcher.segments, searcher.all_rows, strict=True):
        if needs_codes(rows, field):
            rows = rows[~(bounds(segment, field, rows, [query])[0][0] > radius)]
        docs, measured = measure(segment, field, rows, query)
        found.append((docs[measured <= radius], measured[measured <= radius]))
    return found
