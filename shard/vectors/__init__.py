"""Vector search: exact scans over segments' columns, and HNSW graphs that follow the segments."""

from shard.vectors.columns import read_vectors
from shard.vectors.graphs import Graphs
from shard.vectors.search import Searcher, Wanted, searcher_of, within_range
from shard.vectors.sieve import Neighbours, Sieve

__all__ = [
    "Graphs",
    "Neighbours",
    "Searcher",
    "Sieve",
    "Wanted",
    "read_vectors",
    "searcher_of",
    "within_range",
]
