"""An FT.AGGREGATE command, worked out: the plan for the shards, and what is left to do here."""

from dataclasses import dataclass

from common.catalog import Catalog
from common.columns.stored import MULTI_VALUE_DIALECT
from common.generated.aggregate_pb2 import AggregatePlan, Source
from common.generated.query_pb2 import Query
from common.pipeline.binding import EVERY_ROW, Binder, Pipeline
from common.pipeline.cutting import Cut, cut_pipeline
from common.pipeline.steps import SortKey
from common.plans import BUILT_IN_SCORERS
from common.query.compiler import compile_query
from common.query.options import QueryOptions
from common.schema import Schema
from common.settings import UNLIMITED
from coordinator.aggregate.arguments import CursorOptions, read_arguments
from coordinator.aggregate.fanout import Answers, ask_shards
from coordinator.aggregate.reply import Style
from coordinator.cluster.cluster import Cluster
from coordinator.front.session import Session
from coordinator.schema.lookup import find_index, usage_of
from coordinator.search.arguments import SearchArguments
from coordinator.search.cache import RequestCache
from coordinator.search.command import check_expand_format
from coordinator.search.expansions import limit_expansions

BYTES_A_ROW = 64  # a guess, to choose whether rows are encoded on a thread
DEFAULT_SORTED_ROWS = 10
SCORE = b"__score"


@dataclass(frozen=True)
class Request:
    catalog: Catalog
    schema: Schema
    plan: AggregatePlan
    cut: Cut
    options: QueryOptions
    cursor: CursorOptions | None
    expand: bool
    warnings: tuple[str, ...]

    async def ask(self, cluster: Cluster) -> Answers:
        return await ask_shards(cluster, self.catalog, self.plan, self.options.timeout_ms)

    def style(self, session: Session) -> Style:
        return Style(session.protocol, self.expand and session.protocol == 3)


_planned: RequestCache[Request] = RequestCache()


async def kept_request(session: Session, args: list[bytes]) -> Request:
    """As `plan_request`, but perhaps shared with others, so it must not be changed."""
    cluster = session.cluster
    if request := _planned.get(cluster.catalog, args):
        usage_of(cluster, request.schema).count += 1
        return request
    request = await plan_request(session, args)
    varies = request.cursor or request.expand or request.catalog.settings.max_expansions
    if not varies and not request.plan.HasField("scoring"):
        _planned.put(request.catalog, args, request)
    return request


async def plan_request(session: Session, args: list[bytes]) -> Request:
    """`args` is the whole command."""
    cluster = session.cluster
    schema = await find_index(cluster, args[1])
    settings = cluster.catalog.settings
    given = read_arguments(args, settings)
    search, options = given.search, given.search.options
    if search.expand:
        check_expand_format(schema, session.protocol)
    compiled = compile_query(given.query, schema, settings, options)
    usage_of(cluster, schema).dialects.add(options.dialect)

    binder = Binder(schema)
    for name in compiled.distance_names:
        binder.source(Source.DISTANCE, name)
    if given.add_scores:
        binder.source(Source.SCORE, SCORE)
    if compiled.query.HasField("nearest"):
        nearest = compiled.query.nearest
        binder.keep_best(SortKey(nearest.distance_name), nearest.k)
    most = settings.max_aggregate_results
    default_count = EVERY_ROW if given.cursor else DEFAULT_SORTED_ROWS
    pipeline = binder.bind(given.steps, default_count, most if most < UNLIMITED else EVERY_ROW)
    return await make_request(cluster, schema, compiled.query, pipeline, search, given.cursor)


async def make_request(
    cluster: Cluster,
    schema: Schema,
    query: Query,
    pipeline: Pipeline,
    search: SearchArguments,
    cursor: CursorOptions | None,
) -> Request:
    catalog, cut, options = cluster.catalog, cut_pipeline(pipeline), search.options
    plan = AggregatePlan(
        index=schema.name,
        query=query,
        dialect=max(options.dialect, MULTI_VALUE_DIALECT if search.expand else 1),
        pipeline=cut.shard_pipeline,
        allow_partial=options.partial,
    )
    # An extension's scorer may remove hits, so it runs even if nothing shows its scores.
    shows_scores = any(source.kind == Source.SCORE for source in pipeline.sources)
    if shows_scores or search.scorer not in BUILT_IN_SCORERS:
        search.describe_scoring(plan.scoring)
    warnings = await limit_expansions(cluster, schema, plan.query, options.partial)
    return Request(catalog, schema, plan, cut, options, cursor, search.expand, tuple(warnings))
