"""Dropping an index, and its documents if asked."""

from dataclasses import replace

from common.catalog import Catalog, index_in
from common.errors import UNKNOWN_INDEX_CAPITALISED, CommandError
from common.generated.query_pb2 import EVERYTHING, Node, Query
from common.generated.search_pb2 import SearchPlan
from common.schema import Schema
from coordinator.cluster.cluster import Cluster
from coordinator.keys.calls import run_each
from coordinator.search.fanout import Search
from coordinator.search.pages import fetch_page

_BATCH = 10_000


async def drop_index(cluster: Cluster, name: bytes, delete_documents: bool) -> None:
    schema = index_in(await cluster.refresh_catalog(), name, UNKNOWN_INDEX_CAPITALISED)
    await drop_schema(cluster, schema, delete_documents)


async def drop_schema(cluster: Cluster, schema: Schema, delete_documents: bool) -> None:
    """The documents go first, so that after a failure the same command finishes the work."""

    def check(catalog: Catalog) -> None:
        current = catalog.indexes.get(schema.name)
        if current is None or current.id != schema.id:
            raise CommandError(UNKNOWN_INDEX_CAPITALISED)

    def without(catalog: Catalog) -> Catalog:
        check(catalog)
        return replace(
            catalog,
            indexes={name: each for name, each in catalog.indexes.items() if name != schema.name},
            aliases={alias: name for alias, name in catalog.aliases.items() if name != schema.name},
        )

    # Counting down from the first total ends the loop even while others keep writing.
    left = None if delete_documents else 0
    while left is None or left > 0:
        total, keys = await _oldest_keys(cluster, schema)
        check(cluster.catalog)
        left = (total if left is None else left) - len(keys) if keys else 0
        await run_each(cluster, [[b"DEL", key] for key in keys])
    await cluster.change_catalog(without)


async def _oldest_keys(cluster: Cluster, schema: Schema) -> tuple[int, list[bytes]]:
    query = Query(root=Node(weight=1, constant=EVERYTHING))
    plan = SearchPlan(index=schema.name, query=query, count=_BATCH)
    page = await fetch_page(cluster, Search(plan, 0, None))
    return page.total, [hits.keys[place] for hits, place in page.hits]
