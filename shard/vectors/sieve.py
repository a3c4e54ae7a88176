"""One query's candidates, and the documents that they turn out to rank. See kernels/sieve.py."""

import math
import struct
from collections.abc import Sequence
from itertools import pairwise
from typing import Self, TypeAlias

import numpy as np

from common.jit.define import Float64s, Int32s, Int64s, span
from shard.kernels import ranking, sieve
from shard.kernels.nearest import rank_candidates
from shard.kernels.program import FREQUENCIES
from shard.vectors.probe import Probe

# For each segment: documents, ascending, and their distances.
Neighbours: TypeAlias = Sequence[tuple[Int32s, Float64s]]

_write_header = struct.Struct("qdqq").pack_into


class Sieve:
    """It has room for `most` places, and no place may be put through it twice."""

    probe: Probe
    count = 0  # of the hits, once they are ranked

    def __init__(self, most: int, k: int | None, rows_each: int) -> None:
        """A document has up to `rows_each` vectors. With no K, it is the sieve of a radius."""
        self._capacity = 0 if k is None else min(k * rows_each, most)
        self._words = np.empty(sieve.HEADER + self._capacity + sieve.CANDIDATE * most, np.int64)
        self._header = self._words.data
        self._summary = np.empty(FREQUENCIES, np.int64)
        self._heap = np.empty((min(most if k is None else k, most) + 1, ranking.HIT), np.int64)
        self.span = span(self._words)
        self.ranked_frame = span(self._summary) + span(self._heap)

    @property
    def hits(self) -> Int64s:
        """A row a hit, as in kernels/ranking.py, with its distance for a score."""
        return self._heap[: self.count]

    def start(self, probe: Probe, radius: float = math.inf) -> Self:
        """Empty it, for this query."""
        self.probe = probe
        _write_header(self._header, 0, self._capacity, radius, 0, 0)
        return self

    def rank(self, table: bytes) -> None:
        """The K nearest in order, with ties to the oldest write. Within a radius, in no order.

        `table` is the span of the table of the segments that the places are in.
        """
        frame = table + self.probe.exact_frame + self.span + self.ranked_frame
        self.count = rank_candidates.run(frame)

    def by_segment(self, segments: int) -> Neighbours:
        hits = self.hits
        hits = hits[np.lexsort((hits[:, ranking.DOCUMENT], hits[:, ranking.SEGMENT]))]
        docs = hits[:, ranking.DOCUMENT].astype(np.int32)
        distances = hits[:, ranking.SCORE].copy().view(np.float64)
        cuts = hits[:, ranking.SEGMENT].searchsorted(np.arange(segments + 1)).tolist()
        return [(docs[start:end], distances[start:end]) for start, end in pairwise(cuts)]
