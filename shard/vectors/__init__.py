"""Vector search: exact scans over segments' columns, and HNSW graphs that follow the segments."""

from shard.vectors.columns import read_vectors
from shard.vectors.graphs import Graphs
from shard.vectors.search import Wanted, nearest, nearest_at_once, within_range
from shard.vectors.sieve import Neighbours, Ranked, by_segment

__all__ = [
    "Graphs",
    "Neighbours",
    "Ranked",
    "Wanted",
    "by_segment",
    "nearest",
    "nearest_at_once",
    "read_vectors",
    "within_range",
]
