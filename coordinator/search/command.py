"""FT.SEARCH, from its arguments to its reply.

A command seen before skips parsing and planning, and costs no task: it is one look-up, one
broadcast and one join.
"""

from collections.abc import Awaitable
from functools import partial

from common.catalog import Catalog
from common.errors import CommandError
from common.resp import Reply
from common.schema import Schema
from coordinator.front.session import Session
from coordinator.schema.lookup import known_index, no_such_index, usage_of
from coordinator.search.expansions import limit_expansions, patterns_of
from coordinator.search.prepared import KEPT, like_an_earlier, prepare
from coordinator.search.reply import render
from coordinator.search.request import SearchRequest, plan_search


def search(session: Session, args: list[bytes]) -> Awaitable[Reply]:
    cluster = session.cluster
    catalog = cluster.catalog
    if prepared := KEPT.get(catalog, args) or like_an_earlier(catalog, args):
        prepared.usage.count += 1
        return prepared.run(session)
    schema = known_index(cluster, args[1])
    try:
        if schema is None:
            raise no_such_index(args[1])
        request = plan_for(session, args, schema)
    except CommandError as error:
        return _fail_unless_stale(session, args, catalog, error)
    if catalog.settings.max_expansions and patterns_of(request.plan.query):
        return _search_limited(session, schema, request)
    return prepare(catalog, schema, args, request, usage_of(cluster, schema)).run(session)


def plan_for(session: Session, args: list[bytes], schema: Schema) -> SearchRequest:
    request = plan_search(args, schema, session.cluster.catalog.settings)
    if request.layout.expand:
        check_expand_format(schema, session.protocol)
    usage_of(session.cluster, schema).dialects.add(request.options.dialect)
    return request


def check_expand_format(schema: Schema, protocol: int) -> None:
    if protocol != 3:
        raise CommandError("EXPAND format is only supported with RESP3")
    if not schema.on_json:
        raise CommandError("EXPAND format is only supported with JSON")


async def _fail_unless_stale(
    session: Session, args: list[bytes], catalog: Catalog, error: CommandError
) -> Reply:
    """Another coordinator may just have added the index, or a field, or changed a setting."""
    if (await session.cluster.refresh_catalog()).defined_at == catalog.defined_at:
        raise error
    return await search(session, args)


async def _search_limited(session: Session, schema: Schema, request: SearchRequest) -> Reply:
    """The terms that are kept depend on the data, so this plan is never cached."""
    cluster, plan = session.cluster, request.plan
    warnings = await limit_expansions(cluster, schema, plan.query, plan.allow_partial)
    finish = partial(render, request.layout, session.protocol, warnings)
    return await request.search().run(cluster, finish)
