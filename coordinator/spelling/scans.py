"""Scans of an index's term dictionary, summed over the shards."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from common.generated.indexes_pb2 import TermLists, TermScans
from common.generated.query_pb2 import Pattern
from common.schema import Schema
from coordinator.cluster.cluster import Cluster


@dataclass(frozen=True)
class FoundTerms:
    counts: list[Counter[bytes]]  # for each pattern, how many live documents hold each term
    documents: int  # in the index


async def scan_terms(cluster: Cluster, schema: Schema, patterns: Sequence[Pattern]) -> FoundTerms:
    request = TermScans(index=schema.name, patterns=patterns).SerializeToString()
    replies = await cluster.query("terms", request, cluster.catalog.settings.timeout_ms)
    counts: list[Counter[bytes]] = [Counter() for _ in patterns]
    documents = 0
    for reply in map(TermLists.FromString, replies.payloads):
        documents += reply.documents
        for total, found in zip(counts, reply.lists, strict=True):
            total.update(dict(zip(found.terms, found.documents, strict=True)))
    return FoundTerms(counts, documents)
