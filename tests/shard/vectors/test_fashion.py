"""All of Fashion-MNIST against NumPy's exact neighbours."""

import numpy as np
import pytest

from tests.support.datasets import FLAT, HNSW, fashion, load
from tests.support.waiting import wait_until

pytestmark = pytest.mark.long


def numbers(reply):
    return [int(key.removeprefix(b"image:")) for key in reply[1::2]]


@pytest.mark.parametrize("shards", [1, 3])
def test_flat_is_exact(start_cluster, connect, shards):
    cluster = start_cluster(shards)
    load(cluster.port, FLAT)
    for name, queries in FLAT.queries().items():
        replies = connect(cluster).pipeline((*query, "TIMEOUT", 0) for query in queries)
        assert list(map(numbers, replies)) == fashion.neighbours(name).tolist()


def test_hnsw_keeps_its_recall_under_filters_and_replacement(start_cluster, connect):
    cluster = start_cluster(3)
    wire = connect(cluster)
    vectors, probes = fashion.vectors().copy(), fashion.vectors("t10k")[:300]
    assert wire(*HNSW.create, "n", "NUMERIC") == "OK"

    def write(rows):
        for some in np.array_split(rows, 60):
            wire.pipeline(("HSET", f"image:{n}", "vec", vectors[n].tobytes(), "n", n) for n in some)
        wait_until(lambda: not (i := wire("FT.INFO", "hnsw"))[i.index("indexing") + 1], 900)

    def check():
        stored = vectors.astype(np.float64)
        distances = np.einsum("ij,ij->i", stored, stored) - 2 * probes @ stored.T
        for kept in (60_000, 30_000, 6000, 600, 60):
            selection = "*" if kept == len(vectors) else f"@n:[0 ({kept}]"
            text = f"{selection}=>[KNN 10 @vec $q EF_RUNTIME 40 AS d]"
            search = ("FT.SEARCH", "hnsw", text, "RETURN", 1, "d", "DIALECT", 2, "PARAMS", 2, "q")
            found = [numbers(wire(*search, probe.tobytes())) for probe in probes]
            exact = np.argsort(distances[:, :kept], axis=1)[:, :10].tolist()
            recall = np.mean([len({*a} & {*b}) for a, b in zip(found, exact, strict=True)]) / 10
            print(f"recall@10 among {kept}: {recall:.4f}")
            assert recall >= 0.99

    write(np.arange(len(vectors)))
    check()
    vectors[::2] = vectors[::2].reshape(-1, 28, 28)[::-1, :, ::-1].reshape(-1, 784)
    write(np.arange(0, len(vectors), 2))
    check()
