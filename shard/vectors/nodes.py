"""Ties a graph's nodes to the rows of one snapshot."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from common.jit.define import Int64s
from common.schema import Field
from shard.index import bitmaps
from shard.vectors.scan import Rows

if TYPE_CHECKING:
    from shard.index.segment import Segment
    from shard.vectors.graph import Graph


class Nodes:
    """Valid while the graph keeps its size."""

    def __init__(self, graph: "Graph", segments: Sequence["Segment"], field: Field, live: Rows):
        self.graph = graph
        self.size = graph.size
        self._of_rows = [_nodes_of(graph, segment, field) for segment in segments]
        # Each node's `segment << 32 | row`. The spare last entry takes the rows that have no node.
        self._places = np.full(self.size + 1, -1, np.int64)
        for number, (nodes, rows) in enumerate(zip(self._of_rows, live, strict=True)):
            self._places[nodes[rows]] = number << 32 | rows
        self._ends = np.arange(len(segments) + 1) << 32
        self.live = self.select(live)

    def select(self, rows: Rows) -> tuple[Int64s | None, int, Rows]:
        """The bitmap of these rows' nodes (None if that is all), how many, and the other rows."""
        flags = np.zeros(self.size + 1, np.bool_)
        others = []
        for nodes, some in zip(self._of_rows, rows, strict=True):
            own = nodes[some]
            flags[own] = True
            others.append(some[own < 0])
        count = int(np.count_nonzero(flags[:-1]))
        return None if count == self.size else bitmaps.from_flags(flags[:-1]), count, others

    def rows(self, nodes: Int64s) -> list[Int64s]:
        """The rows of live nodes, ascending in each segment."""
        places = self._places[nodes]
        places.sort()
        if len(self._ends) == 2:
            return [places]
        cuts = places.searchsorted(self._ends).tolist()
        places &= 0xFFFFFFFF
        return [places[start:end] for start, end in pairwise(cuts)]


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
