"""The terms that patterns stand for, over the whole cluster."""

from collections.abc import Sequence

from common.generated.indexes_pb2 import TermLists, TermScans
from common.generated.query_pb2 import Pattern, Query
from common.plans import kind_of, walk
from common.schema import Schema
from coordinator.cluster.cluster import Cluster

LIMIT_REACHED = "Max prefix expansions limit was reached"


def patterns_of(query: Query) -> list[Pattern]:
    return [node.pattern for node in walk(query.root) if kind_of(node) == "pattern"]


async def expand(
    cluster: Cluster, schema: Schema, patterns: Sequence[Pattern], limit: int, partial: bool
) -> list[list[bytes]]:
    """Each pattern's first `limit` terms in byte order. A limit of 0 gives them all."""
    if not patterns:
        return []
    request = TermScans(index=schema.name, patterns=patterns, limit=limit).SerializeToString()
    replies = await cluster.query("terms", request, cluster.catalog.settings.timeout_ms, partial)
    shards = [TermLists.FromString(payload).lists for payload in replies.payloads]
    return [
        sorted({term for lists in shards for term in lists[number].terms})[: limit or None]
        for number in range(len(patterns))
    ]


async def limit_expansions(
    cluster: Cluster, schema: Schema, query: Query, partial: bool = False
) -> list[str]:
    """Cut `query`'s patterns to MAXEXPANSIONS terms, in place, and give the warnings."""
    most = cluster.catalog.settings.max_expansions
    patterns = patterns_of(query) if most else []
    warnings = []
    found = await expand(cluster, schema, patterns, most + 1, partial)
    for pattern, terms in zip(patterns, found, strict=True):
        if len(terms) > most:
            pattern.last_term = pattern.namespace + terms[most - 1]
            warnings = [LIMIT_REACHED]
    return warnings
