"""How vector searches share a shard's cores."""

import asyncio
from types import SimpleNamespace

import numpy as np

from common.generated.query_pb2 import Nearest
from common.schema import Field, FieldType, Schema, VectorOptions
from shard.index.snapshot import LiveSegment, Snapshot
from shard.vectors import search
from tests.support.segments import rows_of, segment_of


def test_concurrent_flat_queries_share_one_pass(monkeypatch):
    vectors = np.random.default_rng(2).normal(size=(2000, 64)).astype("f4")
    field = Field(
        0, b"v", b"v", FieldType.VECTOR, vector=VectorOptions("FLAT", "FLOAT32", 64, "L2")
    )
    schema = Schema(b"index", 1, (field,))
    segment = segment_of(rows_of({b"v": vector.tobytes()} for vector in vectors), schema)
    snapshot = Snapshot(schema, (LiveSegment.of(segment),), False, SimpleNamespace(by_field={}))
    passes, scan = [], search.scan

    def counted(*arguments):
        passes.append(len(arguments[-1]))
        return scan(*arguments)

    async def ask():
        clauses = [Nearest(field=0, k=1 + n % 3, vector=vectors[n].tobytes()) for n in range(20)]
        return await asyncio.gather(*(search.nearest(snapshot, each, None) for each in clauses))

    monkeypatch.setattr(search, "scan", counted)
    monkeypatch.setattr(search, "_INLINE_ELEMENTS", 0)  # as if the index were large
    for number, ((docs, _),) in enumerate(asyncio.run(ask())):
        exact = ((vectors - vectors[number]) ** 2).sum(axis=1).argsort()[: 1 + number % 3]
        assert docs.tolist() == sorted(exact)
    assert passes == [20]
