"""The two rankings, each planned as an aggregation that gives the best keys and their scores."""

from collections.abc import Sequence

from common.errors import CommandError, shown
from common.expressions.conditions import KEY_PROPERTY
from common.expressions.parser import parse_expression
from common.generated.aggregate_pb2 import Source
from common.generated.query_pb2 import Intersection, Node, Query
from common.pipeline.binding import EVERY_ROW, Binder
from common.pipeline.steps import Apply, Load, SortKey, Step
from common.plans import kind_of, walk
from common.query.compiler import compile_query
from common.query.scanner import no_such_parameter
from common.schema import Field, FieldType, Schema
from common.settings import Settings
from common.terms import TAG
from common.vectors import plan_nearest, plan_range
from coordinator.aggregate.request import SCORE, Request, make_request
from coordinator.cluster.cluster import Cluster
from coordinator.hybrid.arguments import HybridArguments
from coordinator.search.arguments import SearchArguments

# Each turns what is ranked by into a score between 0 and 1, of which more is better.
_ANGULAR = b"(2 - @__score) / 2"
_SIMILARITY = {"L2": b"1 / (1 + @__score)", "COSINE": _ANGULAR, "IP": _ANGULAR}
_TANH = b"1 - 2 / (exp(@__score / 2) + 1)"  # tanh(score / 4)


async def plan_text(cluster: Cluster, schema: Schema, given: HybridArguments) -> Request:
    query = _compile(given.text.query, "SEARCH", cluster, schema, given)
    _unweigh_tags(query.root, given.text.scorer)
    binder = Binder(schema)
    binder.source(Source.SCORE, SCORE)
    binder.keep_best(SortKey(SCORE, descending=True), given.window)
    steps = _steps(_TANH if given.text.squashed else None, given.text.alias, given)
    search = SearchArguments(given.options, scorer=given.text.scorer)
    pipeline = binder.bind(steps, EVERY_ROW, EVERY_ROW)
    return await make_request(cluster, schema, query, pipeline, search, given.cursor)


async def plan_vector(cluster: Cluster, schema: Schema, given: HybridArguments) -> Request:
    clause = given.vector
    field = schema.by_name.get(clause.field)
    if field is None or field.type is not FieldType.VECTOR or field.vector is None:
        raise CommandError(f"`{shown(clause.field)}` is not a VECTOR field of this index")
    query = _compile(clause.filter or b"*", "FILTER", cluster, schema, given)
    count = given.window if clause.radius is not None else min(clause.k, given.window)
    binder = Binder(schema)
    binder.source(Source.DISTANCE, SCORE)
    binder.keep_best(SortKey(SCORE), count)
    steps = _steps(_SIMILARITY[field.vector.metric], clause.alias, given)
    query = _with_vector(query.root, field, count, given)
    pipeline = binder.bind(steps, EVERY_ROW, EVERY_ROW)
    search = SearchArguments(given.options)
    return await make_request(cluster, schema, query, pipeline, search, given.cursor)


def _compile(
    text: bytes, clause: str, cluster: Cluster, schema: Schema, given: HybridArguments
) -> Query:
    query = compile_query(text, schema, cluster.catalog.settings, given.options).query
    if query.HasField("nearest") or "vector_range" in map(kind_of, walk(query.root)):
        raise CommandError(f"Vector expressions are not allowed in FT.HYBRID {clause}")
    return query


def _unweigh_tags(root: Node, scorer: str) -> None:
    """As in the Redis that has this command, a tag selects documents and does not rank them."""
    for node in list(walk(root)):
        if (node.term.term or node.pattern.namespace).startswith(TAG):
            node.weight = 0
            if scorer in ("BM25", "BM25STD"):  # These heed a group's weight, but not a term's.
                node.CopyFrom(Node(intersection=Intersection(children=[node])))


def _with_vector(root: Node, field: Field, count: int, given: HybridArguments) -> Query:
    clause, vector = given.vector, given.vector.vector
    # A vector may begin with a dollar sign too, but then it does not read as a name.
    if vector.startswith(b"$") and vector[1:].replace(b"_", b"a").isalnum():
        if vector[1:] not in given.options.parameters:
            raise no_such_parameter(vector[1:])
        vector = given.options.parameters[vector[1:]]
    if clause.radius is None:
        nearest = plan_nearest(field, count, vector, clause.attributes, clause.filter is not None)
        nearest.distance_name = SCORE
        return Query(root=root, nearest=nearest)
    within = plan_range(field, clause.radius, vector, clause.attributes)
    within.distance_name = SCORE
    both = Intersection(children=[root, Node(weight=1, vector_range=within)])
    return Query(root=Node(weight=1, intersection=both))


def _steps(formula: bytes | None, alias: bytes | None, given: HybridArguments) -> Sequence[Step]:
    steps: list[Step] = [Load(KEY_PROPERTY, KEY_PROPERTY)]
    if formula:
        steps.append(Apply(parse_expression(formula, Settings()), SCORE))
    if given.cursor:  # Then the client reads these rows themselves.
        steps += [Apply(parse_expression(b"@" + SCORE, Settings()), alias)] if alias else []
        steps += given.steps
    return steps
