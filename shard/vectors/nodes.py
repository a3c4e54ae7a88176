"""Ties a graph's nodes to the vectors of one snapshot."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from common.jit.define import Int64s
from common.schema import Field
from shard.index import bitmaps
from shard.kernels.sieve import ROW_MASK
from shard.vectors.scan import Places

if TYPE_CHECKING:
    from shard.index.segment import Segment
    from shard.vectors.graph import Graph


@dataclass(frozen=True)
class Reach:
    """Which of some places a graph holds."""

    graph: "Graph"
    places: Int64s  # each node's, or -1
    count: int
    others: Places

    @cached_property
    def bitmap(self) -> Int64s | None:
        """Of the nodes that have a place. None if that is all of them."""
        return None if self.count == len(self.places) else bitmaps.from_flags(self.places >= 0)


class Nodes:
    """Valid while the graph keeps its size."""

    def __init__(self, graph: "Graph", segments: Sequence["Segment"], field: Field, live: Places):
        self.graph = graph
        self.size = graph.size
        parts = [_nodes_of(graph, segment, field) for segment in segments]
        self._of_rows = np.concatenate(parts)
        self._firsts = np.cumsum([0, *map(len, parts)])
        self.live = self.reach(live)

    def reach(self, places: Places) -> Reach:
        nodes = self._of_rows[self._firsts[places >> 32] + (places & ROW_MASK)]
        by_node = np.full(self.size + 1, -1)  # The spare last entry takes those that have no node.
        by_node[nodes] = places
        others = places[nodes < 0]
        return Reach(self.graph, by_node[:-1], len(places) - len(others), others)


def _nodes_of(graph: "Graph", segment: "Segment", field: Field) -> Int64s:
    """Each row's node, or -1."""

    def find() -> Int64s:
        docs = segment.column(field).docs
        serials = segment.serials[docs]
        nodes = graph.serials.searchsorted(serials) + np.arange(len(docs)) - docs.searchsorted(docs)
        held = graph.serials[np.minimum(nodes, graph.size - 1)] == serials
        return np.where(held & (nodes < graph.size), nodes, -1)

    if graph.last_serial < segment.last_serial:
        return find()
    return segment.derived(("nodes", field.number, graph.number), find)
