"""FT.PROFILE's tree of iterators.

Shards match a whole query in one kernel, so each clause is measured by running it on its own:
its counter is the documents that it matches, and its time is that run's.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from common.errors import shown
from common.generated.query_pb2 import EVERYTHING, Node, Pattern, Query, Term
from common.generated.search_pb2 import SearchPlan
from common.plans import children_of, kind_of
from common.schema import Schema
from common.terms import MARKS, MISSING, STEM, tag_namespace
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
        if _is_fuzzy_word(node):
            parts = node.union.children
            return iterator | _heading(parts[0]) | {"Child iterators": await self._terms(parts)}
        children = [await self._node(child) for child in children_of(node)]
        match kind_of(node):
            case "intersection" | "union":
                iterator["Child iterators"] = children
            case "negation" | "optional":
                iterator["Child iterator"] = children[0]
            case "pattern":
                iterator["Child iterators"] = await self._terms([node])
            case "term" | "range" | "radius":
                iterator["Size"] = iterator["Counter"]
        return iterator

    async def _terms(self, parts: Sequence[Node]) -> str | list[Iterator]:
        terms = [term for part in parts for term in await self._occurring(part)]
        if self.limited or len(terms) > _MOST_LISTED:
            return f"The number of iterators in the union is {len(terms)}"
        return [await self._node(Node(weight=1, term=term)) for term in terms]

    async def _occurring(self, node: Node) -> list[Term]:
        """The indexed terms that a term or a pattern stands for."""
        if node.HasField("term"):
            return [node.term] if (await self._measure(Query(root=node)))["Counter"] else []
        pattern, most = node.pattern, self.cluster.catalog.settings.max_expansions
        (texts,) = await expand(self.cluster, self.schema, [pattern], most, self.partial)
        return [Term(term=pattern.namespace + text, fields=pattern.fields) for text in texts]


def _is_fuzzy_word(node: Node) -> bool:
    """It is planned as a union of a pattern over words, and terms or patterns over stems."""
    parts = node.union.children
    return (
        len(parts) > 1
        and parts[0].pattern.kind == Pattern.FUZZY
        and all((each.term.term or each.pattern.namespace).startswith(STEM) for each in parts[1:])
    )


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
    if term[:1] == MISSING:
        return {"Type": "MISSING"}
    return {"Type": "TAG", "Term": shown(term[len(tag_namespace(0)) :])}
