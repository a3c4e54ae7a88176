"""Zalando's Fashion-MNIST: 60,000 labelled images as vectors of 784 pixels, each 0 to 255.

Queries are images of the test set. A filtered query's label is drawn apart from its image, so the
nearest vectors mostly fail the filter.
"""

import gzip
import random
from collections.abc import Iterator
from functools import cache, partial
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from benchmarks.datasets.dataset import QUERIES_PER_CLASS, Dataset
from benchmarks.datasets.sources import cached, debian_file
from shoal.client import Command, command

DIMENSION = 784
K = 10
_BREADTH = "EF_RUNTIME 40 "

Part = Literal["train", "t10k"]


@cache
def vectors(part: Part = "train") -> NDArray[np.float32]:
    """Row i of "train" is the key image:i. "t10k" holds 10,000 other images."""
    return _read(f"{part}-images-idx3", header=16).reshape(-1, DIMENSION).astype(np.float32)


@cache
def labels() -> NDArray[np.uint8]:
    return _read("train-labels-idx1", header=8)


def writes() -> Iterator[Command]:
    for number, (label, vector) in enumerate(zip(labels().tolist(), vectors(), strict=True)):
        yield (b"HSET", b"image:%d" % number, b"label", b"%d" % label, b"vec", vector.tobytes())


def queries(index: str, attributes: str) -> dict[str, list[Command]]:
    search = partial(_search, index, attributes)
    probes = vectors("t10k")[:QUERIES_PER_CLASS]
    return {
        "all": [search("*", vector) for vector in probes],
        "label": [
            search(f"(@label:{{{label}}})", vector)
            for vector, label in zip(probes, _wanted_labels(), strict=True)
        ],
    }


def unseen() -> list[Command]:
    """Queries of the HNSW index by the rest of the test set."""
    return [_search("hnsw", _BREADTH, "*", one) for one in vectors("t10k")[QUERIES_PER_CLASS:]]


def neighbours(query_class: str, documents: int = 60_000) -> NDArray[np.int64]:
    """The exact K nearest of the first `documents` rows for each query of the class, in order."""

    def nearest() -> NDArray[np.int64]:
        # Pixels are small whole numbers, so float64 makes no rounding error here.
        stored = vectors()[:documents].astype(np.float64)
        probes = vectors("t10k")[:QUERIES_PER_CLASS].astype(np.float64)
        distances = np.einsum("ij,ij->i", stored, stored) - 2 * (probes @ stored.T)
        if query_class == "label":
            distances[labels()[:documents] != np.array(_wanted_labels())[:, None]] = np.inf
        return np.argsort(distances, axis=1, kind="stable")[:, :K]

    name = f"fashion-nearest-{query_class}-{documents}.npy"
    rows: NDArray[np.int64] = np.load(cached(name, lambda path: np.save(path, nearest())))
    return rows


def _search(index: str, attributes: str, selection: str, vector: NDArray[np.float32]) -> Command:
    return command(
        *("FT.SEARCH", index, f"{selection}=>[KNN {K} @vec $vector {attributes}AS distance]"),
        *("PARAMS", 2, "vector", vector.tobytes()),
        *("SORTBY", "distance", "RETURN", 1, "distance", "DIALECT", 2),
    )


def _wanted_labels() -> list[int]:
    return random.Random(784).choices(range(10), k=QUERIES_PER_CLASS)


def _read(name: str, header: int) -> NDArray[np.uint8]:
    def unpack() -> bytes:
        installed = f"/usr/share/datasets/fashion-mnist/{name}-ubyte.gz"
        return gzip.decompress(debian_file("dataset-fashion-mnist", installed).read_bytes())

    path = cached(f"fashion-{name}", lambda path: path.write_bytes(unpack()))
    return np.fromfile(path, np.uint8, offset=header)


def _dataset(algorithm: str, attributes: str) -> Dataset:
    index = algorithm.lower()
    schema = f"label TAG vec VECTOR {algorithm} 6 TYPE FLOAT32 DIM {DIMENSION} DISTANCE_METRIC L2"
    return Dataset(index, "image:", schema, writes, partial(queries, index, attributes))


FLAT = _dataset("FLAT", "")
HNSW = _dataset("HNSW", _BREADTH)
