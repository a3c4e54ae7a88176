"""Searches that are ready to send, kept for later commands with the same arguments.

A KNN query's vector is new nearly every time. So its plan is also kept without the vector, which
is appended to the payload as a message of its own: protobuf merges the two.
"""

from collections.abc import Awaitable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

from common.catalog import Catalog
from common.generated.search_pb2 import SearchPlan
from common.resp import Reply
from common.schema import Field, Schema
from common.vectors.clauses import vector_problem
from coordinator.front.session import Session
from coordinator.schema.lookup import Usage
from coordinator.search.cache import RequestCache
from coordinator.search.fanout import Finish, Search
from coordinator.search.plain import PlainPage
from coordinator.search.reply import render
from coordinator.search.request import SearchRequest


@dataclass(frozen=True, slots=True)
class Prepared:
    search: Search
    usage: Usage
    flat: Finish
    mapped: Finish
    plain: PlainPage | None
    vector: bytes = b""  # a serialised plan that holds nothing else

    @classmethod
    def of(cls, request: SearchRequest, usage: Usage) -> Self:
        search, layout = request.search(), request.layout
        plain = search.plain_page(layout.content) if layout.width == 1 + layout.content else None
        flat, mapped = (partial(render, layout, protocol, ()) for protocol in (2, 3))
        return cls(search, usage, flat, mapped, plain)

    def with_vector(self, vector: bytes) -> Self:
        plan = SearchPlan()
        plan.query.nearest.vector = vector
        return replace(self, vector=plan.SerializeToString())

    def run(self, session: Session) -> Awaitable[Reply]:
        if session.protocol == 3:
            return self.search.run(session.cluster, self.mapped, None, self.vector)
        return self.search.run(session.cluster, self.flat, self.plain, self.vector)


KEPT: RequestCache[Prepared] = RequestCache()
_vectorless: RequestCache[tuple[Prepared, Field]] = RequestCache()


def prepare(
    catalog: Catalog, schema: Schema, args: list[bytes], request: SearchRequest, usage: Usage
) -> Prepared:
    """It is kept, unless it has to be checked against each client's protocol."""
    if request.layout.expand:
        return Prepared.of(request, usage)
    place, others = _without_longest(args)
    if request.vector is args[place] and _is_named_once(args[place - 1], others):
        clause = request.plan.query.nearest
        clause.ClearField("vector")
        prepared = Prepared.of(request, usage)
        _vectorless.put(catalog, others, (prepared, schema.fields[clause.field]))
        prepared = prepared.with_vector(args[place])
    else:
        prepared = Prepared.of(request, usage)
    KEPT.put(catalog, args, prepared)
    return prepared


def like_an_earlier(catalog: Catalog, args: list[bytes]) -> Prepared | None:
    """If only the vector is new, and there is nothing wrong with it."""
    place, others = _without_longest(args)
    if not (found := _vectorless.get(catalog, others)) or vector_problem(found[1], args[place]):
        return None
    prepared = found[0].with_vector(args[place])
    KEPT.put(catalog, args, prepared)
    return prepared


def _without_longest(args: list[bytes]) -> tuple[int, list[bytes]]:
    """The place of the argument that may be a vector, and that place with all the others."""
    lengths = list(map(len, args))
    place = lengths.index(max(lengths))
    return place, [b"%d" % place, *args[:place], *args[place + 1 :]]


def _is_named_once(parameter: bytes, others: Sequence[bytes]) -> bool:
    return b" ".join(others).replace(b"\\", b"").count(b"$" + parameter.replace(b"\\", b"")) == 1
