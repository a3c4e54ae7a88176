"""One query's candidates, and the documents that they turn out to rank. See kernels/sieve.py."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from common.jit.define import Float64s, Int32s, Int64s, span
from shard.kernels import ranking, sieve
from shard.kernels.nearest import rank_candidates
from shard.vectors.probe import Probe

# A row a hit, as in kernels/ranking.py, with its distance for a score.
Ranked: TypeAlias = Int64s
# For each segment: documents, ascending, and their distances.
Neighbours: TypeAlias = Sequence[tuple[Int32s, Float64s]]

NO_HITS = np.empty((0, ranking.HIT), np.int64)
_UNLIMITED = np.float64(math.inf).view(np.int64).item()


class Sieve:
    """It has room for `most` places, and no place may be put through it twice."""

    def __init__(self, probe: Probe, most: int, k: int, rows_each: int) -> None:
        """A document has up to `rows_each` vectors. With a K of 0, `limit_to` gives a radius."""
        capacity = min(k * rows_each, most)
        self.probe = probe
        self._k = k or most
        self._words = np.empty(sieve.HEADER + capacity + sieve.CANDIDATE * most, np.int64)
        self._words[: sieve.HEADER] = capacity, _UNLIMITED, 0, 0
        self.span = span(self._words)

    def limit_to(self, radius: float) -> None:
        with np.errstate(over="ignore"):
            self._words.view(np.float64)[sieve.LIMIT] = self.probe.vector.dtype.type(radius)

    def rank(self, table: bytes) -> Ranked:
        """The K nearest in order, with ties to the oldest write. Within a radius, in no order.

        `table` is the span of the table of the segments that the places are in.
        """
        heap = np.empty((min(self._k, self._words.item(sieve.COUNT)) + 1, ranking.HIT), np.int64)
        frame = table + self.probe.exact_frame + self.span + span(heap)
        return heap[: rank_candidates.run(frame)]


def by_segment(hits: Ranked, segments: int) -> Neighbours:
    hits = hits[np.lexsort((hits[:, ranking.DOCUMENT], hits[:, ranking.SEGMENT]))]
    docs = hits[:, ranking.DOCUMENT].astype(np.int32)
    distances = hits[:, ranking.SCORE].copy().view(np.float64)
    cuts = hits[:, ranking.SEGMENT].searchsorted(np.arange(segments + 1)).tolist()
    return [(docs[start:end], distances[start:end]) for start, end in pairwise(cuts)]
