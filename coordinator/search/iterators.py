"""FT.PROFILE's tree of iterators.

Shards match a whole query in one kernel, so each clause is measured by running it on its own:
its counter is the documents that it matches, and its time is that run's.
"""

import time
from dataclasses import dataclass
from typing import Any

from common.errors import shown
from common.generated.query_pb2 import EVERYTHING, Node, Pattern, Query, Term
from common.generated.search_pb2 import SearchPlan
from common.plans import children_of, kind_of
from common.query.explain import MARKS
from common.schema import Schema
from common.terms import missing_term, tag_namespace
from coordinator.cluster.cluster import Cluster
from coordinator.search.expansions import expand
from coordinator.search.fanout import Search
from coordinator.search.pages import fetch_page

_TYPES = {
    "intersection": "INTERSECT",
    "negation": "NOT",
    "optional": "OPTIONAL",
    "radius": "GEO",
    "keys": "ID-LIST",
    "vector_range": "METRIC - VECTOR DISTANCE",
    "shape": "GEO-SHAPE",
}
_MOST_LISTED = 200  # of a pattern's terms, each of which costs a run

Iterator = dict[str, Any]


@dataclass(frozen=True)
class IteratorProfiler:
    cluster: Cluster
    schema: Schema
    limited: bool  # give the number of a pattern's terms, and not the terms
    timeout_ms: int
    partial: bool

    async def query(self, query: Query) -> Iterator:
        if not query.HasField("nearest"):
            return await self._node(query.root)
        iterator = {"Type": "VECTOR", **await self._measure(query)}
        if kind_of(query.root) != "constant":
            iterator["Child iterator"] = await self._node(query.root)
        return iterator

    async def _measure(self, query: Query) -> Iterator:
        plan = SearchPlan(index=self.schema.name, query=query, allow_partial=self.partial)
        started = time.perf_counter()
        page = await fetch_page(self.cluster, Search(plan, 0, self.timeout_ms))
        return {"Time": milliseconds_since(started), "Counter": page.total}

    async def _node(self, node: Node) -> Iterator:
        iterator = {**_heading(node), **await self._measure(Query(root=node))}
        children = [await self._node(child) for child in children_of(node)]
        match kind_of(node):
            case "intersection" | "union":
                iterator["Child iterators"] = children
            case "negation" | "optional":
                iterator["Child iterator"] = children[0]
            case "pattern":
                iterator["Child iterators"] = await self._terms(node.pattern)
            case "term" | "range" | "radius":
                iterator["Size"] = iterator["Counter"]
        return iterator

    async def _terms(self, pattern: Pattern) -> str | list[Iterator]:
        most = self.cluster.catalog.settings.max_expansions
        (texts,) = await expand(self.cluster, self.schema, [pattern], most, self.partial)
        if self.limited or len(texts) > _MOST_LISTED:
            return f"The number of iterators in the union is {len(texts)}"
        terms = (Term(term=pattern.namespace + text, fields=pattern.fields) for text in texts)
        return [await self._node(Node(weight=1, term=term)) for term in terms]


def milliseconds_since(started: float) -> float:
    return round((time.perf_counter() - started) * 1000, 3)


def _heading(node: Node) -> Iterator:
    match kind := kind_of(node):
        case "constant":
            return {"Type": "WILDCARD" if node.constant == EVERYTHING else "EMPTY"}
        case "term":
            return _term_heading(node.term.term)
        case "union":
            return {"Type": "UNION", "Query type": "UNION"}
        case "pattern":
            form = Pattern.Kind.Name(node.pattern.kind)
            return {"Type": "UNION", "Query type": f"{form} - {shown(node.pattern.text)}"}
        case "range":
            return {"Type": "NUMERIC", "Term": f"{node.range.low:g} - {node.range.high:g}"}
    return {"Type": _TYPES[kind]}


def _term_heading(term: bytes) -> Iterator:
    if term[:1] in MARKS:
        return {"Type": "TEXT", "Term": shown(MARKS[term[:1]] + term[1:])}
    if term[:1] == missing_term(0)[:1]:
        return {"Type": "MISSING"}
    return {"Type": "TAG", "Term": shown(term[len(tag_namespace(0)) :])}
