"""One faiss HNSW graph, and its file. This module imports faiss, so it is imported on first use.

Vectors are added in the order of their serials. So a graph holds every stored vector up to its
last serial, and a vector's node is found by a binary search.
"""

import itertools
import os
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

import faiss
import numpy as np
import xxhash

from common.jit.define import Int64s
from common.schema import VectorOptions
from shard.vectors.columns import Vectors
from shard.vectors.walker import Walker

_M_RANGE = (2, 512)
_MOST_EF_CONSTRUCTION = 4096
_NARROW_DIMENSIONS = 32  # With fewer, neighbours lie too close together for 16-bit elements.
_NARROW_ERROR = 0.02  # of the distance between consecutive vectors
_NARROW_ROUNDING = 2.0**-8
_CHECKSUM_SIZE = 16
_numbers = itertools.count()


def suits_narrow_elements(vectors: Vectors) -> bool:
    """Whether cutting these to BFLOAT16, which halves the graph, hardly changes their order."""
    cut = (vectors.view(np.uint32) & 0xFFFF0000).view(np.float32)
    errors = np.linalg.norm(vectors - cut, axis=1)
    gaps = np.linalg.norm(np.diff(vectors, axis=0), axis=1)
    if not errors.any():
        return True
    wide_enough = vectors.shape[1] >= _NARROW_DIMENSIONS
    return wide_enough and bool(np.median(errors) <= _NARROW_ERROR * np.median(gaps))


@lru_cache(maxsize=64)
def _parameters(breadth: int) -> Any:
    return faiss.SearchParametersHNSW(efSearch=breadth)


class Graph:
    """Not safe to search while it is added to."""

    def __init__(self, index: Any, serials: Int64s) -> None:
        self.number = next(_numbers)  # tells it from the graphs before and after it
        self._index = index
        self._serials = serials
        self.size = len(serials)
        self.last_serial = int(serials[-1]) if self.size else -1
        self.walker = Walker(index, _NARROW_ROUNDING if self.is_narrow else 0.0)

    @classmethod
    def empty(cls, options: VectorOptions, narrow: bool) -> Self:
        metric = faiss.METRIC_L2 if options.metric == "L2" else faiss.METRIC_INNER_PRODUCT
        m = min(max(options.m, _M_RANGE[0]), _M_RANGE[1])
        if narrow:
            index = faiss.IndexHNSWSQ(options.dimension, faiss.ScalarQuantizer.QT_bf16, m, metric)
            index.train(np.zeros((1, options.dimension), np.float32))
        else:
            index = faiss.IndexHNSWFlat(options.dimension, m, metric)
        index.hnsw.efConstruction = min(options.ef_construction, _MOST_EF_CONSTRUCTION)
        return cls(index, np.empty(0, np.int64))

    @property
    def serials(self) -> Int64s:
        return self._serials[: self.size]

    @property
    def is_narrow(self) -> bool:
        return isinstance(self._index, faiss.IndexHNSWSQ)

    @property
    def nbytes(self) -> int:
        elements = self._index.d * (2 if self.is_narrow else 4)
        links = 4 * self._index.hnsw.nb_neighbors(0)
        return int(self.size * (elements + links + 20)) + self.walker.nbytes

    def add(self, serials: Int64s, vectors: Vectors, threads: int) -> None:
        faiss.omp_set_num_threads(threads)
        self.walker.is_ready = False  # If adding fails, it is left pointing at freed arrays.
        self._index.add(vectors)
        self.walker.extend()
        end = self.size + len(serials)
        if end > len(self._serials):
            self._serials = np.concatenate([self.serials, np.empty(end, np.int64)])
        self._serials[self.size : end] = serials
        self.size, self.last_serial = end, int(serials[-1])

    def search(self, query: Vectors, count: int, breadth: int, allowed: Int64s | None) -> Int64s:
        """The nearest nodes that it finds, of those whose bit is set in `allowed`."""
        # faiss's Python wrappers would take a good part of the time that the search does.
        parameters = _parameters(breadth)
        if allowed is not None:
            bits = allowed.view(np.uint8)
            parameters = faiss.SearchParametersHNSW(efSearch=breadth)
            parameters.sel = selector = faiss.IDSelectorBitmap(len(bits), faiss.swig_ptr(bits))
            parameters.referenced_objects = [selector]
        distances, nodes = np.empty(count, np.float32), np.empty(count, np.int64)
        asked, *found = map(faiss.swig_ptr, (np.ascontiguousarray(query), distances, nodes))
        self._index.search_c(1, asked, count, *found, parameters)
        return nodes if nodes[-1] >= 0 else nodes[nodes >= 0]

    def save(self, path: Path) -> None:
        """The number of nodes, their serials, faiss's own form, and a checksum of all that."""
        checksum = xxhash.xxh3_128()
        draft = path.with_suffix(".draft")
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:

                def write(data: bytes) -> int:
                    checksum.update(data)
                    return file.write(data)

                write(self.size.to_bytes(8, "little") + self.serials.tobytes())
                faiss.write_index(self._index, faiss.PyCallbackIOWriter(write))
                file.write(checksum.digest())
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        except RuntimeError as error:  # faiss wraps what `write` raised
            raise OSError(0, "the graph could not be written") from error
        finally:
            draft.unlink(missing_ok=True)

    @classmethod
    def load(cls, path: Path) -> Self | None:
        """None if the file is damaged, or from a faiss that this one cannot read."""
        data = np.fromfile(path, np.uint8)
        body, checksum = data[:-_CHECKSUM_SIZE], data[-_CHECKSUM_SIZE:]
        if xxhash.xxh3_128_digest(body.data) != checksum.tobytes():
            return None
        end = 8 + 8 * int.from_bytes(body[:8].tobytes(), "little")
        try:
            return cls(faiss.deserialize_index(body[end:]), body[8:end].view(np.int64).copy())
        except RuntimeError:
            return None
