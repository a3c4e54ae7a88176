"""Searches a faiss graph in a kernel, by codes of its vectors.

A search waits on memory. The codes are half or a quarter of faiss's vectors, and the kernel starts
loading a node's neighbours before it needs them. This module imports faiss, as graph.py does.
"""

from typing import Any

import faiss
import numpy as np

from common.jit.define import Int64s, span, words
from shard.kernels.codes import ERROR, row_size
from shard.kernels.walk import walk_graph
from shard.vectors.codes import CHUNK_ELEMENTS, encode

_SAMPLE = 128
_MOST_ERROR = 0.05  # of the distance between linked vectors


class Walker:
    """It must be extended after each change to the index, whose arrays it points into."""

    def __init__(self, index: Any, rounding: float) -> None:
        """The index keeps a vector to within `rounding` times its length."""
        self.is_faithful = False  # the codes are fine enough to tell neighbours apart
        self._index = index
        self._rounding = rounding
        self._rows = np.empty((0, row_size(index.d)), np.uint8)
        self._size = self._judged_size = 0
        self._is_fine = False
        self.extend()

    @property
    def nbytes(self) -> int:
        return int(self._rows[: self._size].nbytes)

    def extend(self) -> None:
        index, hnsw = self._index, self._index.hnsw
        if not (end := index.ntotal):
            return
        if end > len(self._rows):
            grown = np.empty((self._size + end, self._rows.shape[1]), np.uint8)
            grown[: self._size] = self._rows[: self._size]
            self._rows = grown
        step = CHUNK_ELEMENTS // index.d + 1
        for start in range(self._size, end, step):
            vectors = index.reconstruct_n(start, min(step, end - start))
            encode(vectors, self._rows[start : start + len(vectors)], self._rounding)
        self._size = end
        links, starts, levels = map(
            _view, (hnsw.neighbors, hnsw.offsets, hnsw.cum_nneighbor_per_level)
        )
        self._scratch = [np.empty(size, np.int64) for size in (end + 63 >> 6, levels[1], end)]
        graph = span(links) + span(starts) + span(levels) + words(hnsw.entry_point, hnsw.max_level)
        self._frame = graph + span(self._rows) + b"".join(map(span, self._scratch))
        if end >= 2 * self._judged_size:
            nodes = np.arange(0, end, end // _SAMPLE + 1)
            self._is_fine, self._judged_size = self._judge(nodes, links[starts[nodes]]), end
        self.is_faithful = self._is_fine

    def walk(self, asked: bytes) -> None:
        """`asked` is the frame of the kernel's arguments from the query on."""
        walk_graph.run(self._frame + asked)

    def _judge(self, nodes: Int64s, linked: Any) -> bool:
        own, others = map(self._index.reconstruct_batch, (nodes, np.maximum(linked, 0)))
        errors = self._rows.view(np.float64)[nodes, ERROR]
        with np.errstate(all="ignore"):
            gaps = np.linalg.norm(own - others, axis=1)
            return bool(
                np.isfinite(gaps).all() and np.median(errors) <= _MOST_ERROR * np.median(gaps)
            )


def _view(vector: Any) -> Any:
    return faiss.rev_swig_ptr(vector.data(), vector.size())
