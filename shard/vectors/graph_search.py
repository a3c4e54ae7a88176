"""A search of a graph for the K nearest of some places, which can be run for many queries."""

from typing import TYPE_CHECKING

import numpy as np

from common.jit.define import span, words
from shard.vectors.nodes import Reach
from shard.vectors.probe import Probe
from shard.vectors.scan import Scanner

if TYPE_CHECKING:
    from shard.vectors.graph import Graph


class GraphSearch:
    """Valid while the graph keeps its size. It has one sieve, so it serves one query at a time."""

    def __init__(self, scanner: Scanner, reach: Reach, k: int, breadth: int) -> None:
        self.graph = graph = reach.graph
        self._size = graph.size
        self.others = reach.others
        self.sieve = scanner.sieve(reach.count + len(reach.others), k)
        self._scanner = scanner
        self._reach = reach
        # A few more than K, since the graph's distances are not the exact ones.
        self._count = min((k + k // 2) * scanner.rows_each, reach.count)
        # Only a share of the nodes that it passes are allowed, so its beam must be wider.
        self._breadth = max(min(breadth * graph.size // reach.count, graph.size), self._count)
        self._frame = span(reach.places) + words(self._breadth) + self.sieve.span

    def suits(self, graph: "Graph | None") -> bool:
        return graph is self.graph and graph.size == self._size

    def sift(self, probe: Probe) -> None:
        """Leave in the sieve what the graph finds. The caller has the graph's turn."""
        sieve, scanner = self.sieve.start(probe), self._scanner
        if scanner.rows_each > 1 or not self.graph.walker.walk(probe.coded_frame + self._frame):
            query = probe.vector.astype(np.float32, copy=False)
            nodes = self.graph.search(query, self._count, self._breadth, self._reach.bitmap)
            scanner.sift(np.sort(self._reach.places[nodes]), [sieve.start(probe)], {})
