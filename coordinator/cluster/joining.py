"""First contact with shards: waiting for them, and checking that they belong together."""

import asyncio
import logging
import time
from collections.abc import Callable, Sequence

from common.catalog import Catalog
from common.errors import StartError
from common.links import WRITER, LinkSecurity
from coordinator.cluster.route import Route
from coordinator.cluster.shared import Shared

_TICK_SECONDS = 0.005
_FIRST_COMPLAINT_SECONDS = 5
_COMPLAINT_SECONDS = 60
_RECRUIT_SECONDS = 20

_log = logging.getLogger(__name__)


async def meet(routes: Sequence[Route]) -> Catalog:
    """The latest catalog of the shards, once all that it names have answered.

    Shard 0 says how many those are. If it is new too, all are needed, and a writer for shard 0.
    """
    await _wait(routes[:1], Route.greeted)
    needed = routes[: len(_latest(routes[:1]).members) or None]
    await _wait(needed, Route.greeted)
    if not (latest := _latest(needed)).version:
        await _wait(routes[:1], lambda route: route.writer().role == WRITER)
    _check_distinct(identities(needed))
    return latest


def identities(routes: Sequence[Route]) -> tuple[bytes, ...]:
    found = []
    for route in routes:
        (first, _), *others = route.greeted()
        for other, _ in others:
            if other.store != first.store:
                raise StartError(
                    f"{first.address} and {other.address} are not workers of one shard: give them "
                    "the same --journal and --number"
                )
        found.append(first.store)
    return tuple(found)


async def recruit(
    shards: Sequence[Sequence[str]], security: LinkSecurity, catalog: Catalog
) -> tuple[bytes, ...]:
    """The identities of shards that may be added: new ones, or ones that this cluster drained."""
    routes = [Route(n, each, security, Shared()) for n, each in enumerate(shards)]
    try:
        async with asyncio.timeout(_RECRUIT_SECONDS):
            while silent := [route for route in routes if not route.greeted()]:
                await asyncio.sleep(_TICK_SECONDS)
    except TimeoutError:
        link = silent[0].links[0]
        raise StartError(f"{link.address} is unavailable: {link.trouble}") from None
    finally:
        await asyncio.gather(*(route.close("it was only asked who it is") for route in routes))
    for link, known in (each for route in routes for each in route.greeted()):
        if link.store in catalog.members:
            raise StartError(f"{link.address} is shard {catalog.members.index(link.store)} already")
        if known.version and not known.is_of_same_cluster(catalog):
            raise StartError(f"{link.address} belongs to another cluster")
    _check_distinct(found := identities(routes))
    return found


def _check_distinct(stores: tuple[bytes, ...]) -> None:
    if len(set(stores)) < len(stores):
        raise StartError("two of the shard addresses lead to the same shard")


def _latest(routes: Sequence[Route]) -> Catalog:
    catalogs = (catalog for route in routes for _, catalog in route.greeted())
    return max(catalogs, key=lambda catalog: catalog.version)


async def _wait(routes: Sequence[Route], is_ready: Callable[[Route], object]) -> None:
    complain_at = time.monotonic() + _FIRST_COMPLAINT_SECONDS
    while awaited := [route for route in routes if not is_ready(route)]:
        if time.monotonic() > complain_at:
            complain_at += _COMPLAINT_SECONDS
            for link in (link for route in awaited for link in route.links):
                why = link.trouble or "it is not the writer"
                _log.info("Waiting for shard %d at %s: %s", link.number, link.address, why)
        await asyncio.sleep(_TICK_SECONDS)
