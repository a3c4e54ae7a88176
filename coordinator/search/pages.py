"""A search's page as a value, for commands that do more than render it."""

from coordinator.cluster.cluster import Cluster
from coordinator.search.fanout import Page, Search


async def fetch_page(cluster: Cluster, search: Search) -> Page:
    pages: list[Page] = []
    await search.run(cluster, pages.append)
    return pages[0]
