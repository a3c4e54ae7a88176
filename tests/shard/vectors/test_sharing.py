"""How vector searches share a shard's cores."""

import asyncio
from types import SimpleNamespace

import numpy as np

from common.generated.query_pb2 import Nearest
from common.schema import Field, FieldType, Schema, VectorOptions
from shard.index.snapshot import LiveSegment, Snapshot
from shard.kernels.ranking import DOCUMENT
from shard.vectors import Wanted, scan, searcher_of
from tests.support.segments import rows_of, segment_of


def test_concurrent_flat_queries_share_one_pass(monkeypatch):
    vectors = np.random.default_rng(2).normal(size=(2000, 64)).astype("f4")
    field = Field(
        0, b"v", b"v", FieldType.VECTOR, vector=VectorOptions("FLAT", "FLOAT32", 64, "L2")
    )
    schema = Schema(b"index", 1, (field,))
    segment = segment_of(rows_of({b"v": vector.tobytes()} for vector in vectors), schema)
    snapshot = Snapshot(schema, (LiveSegment.of(segment),), False, SimpleNamespace(by_field={}))
    passes, sift = [], scan.Scanner.sift

    def counted(scanner, places, sieves, codes):
        passes.append(len(sieves))
        sift(scanner, places, sieves, codes)

    def ask_one(number):
        clause = Nearest(k=1 + number % 3, vector=vectors[number].tobytes())
        return searcher_of(snapshot, 0).nearest(Wanted.of(clause, schema), None)

    async def ask():
        return await asyncio.gather(*map(ask_one, range(20)))

    monkeypatch.setattr(scan.Scanner, "sift", counted)
    monkeypatch.setattr(scan, "_INLINE_ELEMENTS", 0)  # as if the index were large
    for number, sieve in enumerate(asyncio.run(ask())):
        exact = ((vectors - vectors[number]) ** 2).sum(axis=1).argsort()[: 1 + number % 3]
        assert sieve.hits[:, DOCUMENT].tolist() == exact.tolist()
    assert passes == [20]
