"""Vector search: exact scans over segments' columns, and HNSW graphs that follow the segments."""

from shard.vectors.columns import read_vectors
from shard.vectors.graphs import Graphs
from shard.vectors.search import Neighbours, nearest, within_range

__all__ = ["Graphs", "Neighbours", "nearest", "read_vectors", "within_range"]
