"""Searches a faiss graph in a kernel, by codes of its vectors.

A search waits on memory. The codes are half or a quarter of faiss's vectors, and the kernel starts
loading a node's neighbours before it needs them. This module imports faiss, as graph.py does.
"""

from typing import Any

import faiss
import numpy as np

from common.jit.define import span, words
from shard.kernels.codes import row_size
from shard.kernels.walk import walk_graph
from shard.vectors.codes import CHUNK_ELEMENTS, encode


class Walker:
    """It must be extended after each change to the index, whose arrays it points into."""

    def __init__(self, index: Any, rounding: float) -> None:
        """The index keeps a vector to within `rounding` times its length."""
        self.is_ready = False
        self._index = index
        self._rounding = rounding
        self._rows = np.empty((0, row_size(index.d)), np.uint8)
        self._size = 0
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
        self._frame = graph + words(index.d) + b"".join(map(span, [self._rows, *self._scratch]))
        self.is_ready = True

    def walk(self, asked: bytes) -> bool:
        """`asked` is the frame of the kernel's arguments from the query on.

        False if what it found is not to be trusted, as among vectors that have nearly one code.
        """
        return self.is_ready and bool(walk_graph.run(self._frame + asked))


def _view(vector: Any) -> Any:
    return faiss.rev_swig_ptr(vector.data(), vector.size())
