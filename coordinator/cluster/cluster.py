"""The shards as commands use them: ask one, ask all, run key commands, change the catalog."""

import asyncio
import logging
from collections.abc import Callable, Sequence
from typing import Self

from common.catalog import Catalog
from common.errors import CommandError, StartError
from common.links import LinkSecurity
from common.slots import even_slot_map
from coordinator.cluster import joining
from coordinator.cluster.errors import ShardLostError
from coordinator.cluster.keys import KeyRouter
from coordinator.cluster.route import Route
from coordinator.cluster.shared import Shared
from coordinator.cluster.trips import Broadcast, Replies, Single
from coordinator.keys.hash_runs import HashRun

_AUTHORITY = 0  # the shard whose store decides the catalog
DEFAULT_TIMEOUT_MS = 10_000  # for requests that have no deadline of their own
_DRAINED = "it has been drained"
_PARTING_SECONDS = 30  # for which requests that are on their way to a drained shard can finish

_log = logging.getLogger(__name__)


class Cluster:
    def __init__(self, listed: Sequence[Sequence[str]], security: LinkSecurity) -> None:
        """`listed` has the addresses of each shard's workers. Any beyond its shards are spare."""
        self.listed = listed
        self.security = security
        self._shared = Shared()
        self._changing = asyncio.Lock()
        self._parting: set[Route] = set()
        self.routes = [Route(n, each, security, self._shared) for n, each in enumerate(listed)]
        self._keys = KeyRouter(self._shared, lambda shard: self.routes[shard], self.refresh_catalog)

    @classmethod
    async def connect(cls, listed: Sequence[Sequence[str]], security: LinkSecurity) -> Self:
        """Wait for every shard. Shards that are all new are formed into a cluster."""
        cluster = cls(listed, security)
        try:
            await cluster._join(await joining.meet(cluster.routes))
        except BaseException as error:
            await cluster.close()
            if isinstance(error, CommandError):
                raise StartError(f"cannot form the cluster: {error}") from error
            raise
        return cluster

    async def close(self) -> None:
        routes = [*self.routes, *self._parting]
        await asyncio.gather(*(route.close("the coordinator is stopping") for route in routes))

    @property
    def catalog(self) -> Catalog:
        return self._shared.catalog

    @property
    def shard_count(self) -> int:
        return len(self.routes)

    @property
    def key_order(self) -> int:
        """It changes whenever the order in which SCAN meets the keys may have."""
        return self.catalog.placed_at + sum(route.writer().key_order for route in self.routes)

    def stamp(self) -> int:
        return self._shared.clock.take()

    def call(
        self, shard: int, method: str, payload: bytes, timeout_ms: int | None = None
    ) -> asyncio.Future[bytes]:
        """Ask one shard's writer, whichever catalog it has. A timeout of 0 is none."""
        routes = self.routes[shard : shard + 1]
        trip = Single()
        trip.begin(routes, method, DEFAULT_TIMEOUT_MS if timeout_ms is None else timeout_ms, 0)
        if routes:
            routes[0].writer().send(trip, payload)
        else:
            trip.fail(shard, CommandError(f"ERR Shard {shard} is gone: {_DRAINED}"))
        return trip

    def query(
        self,
        method: str,
        payload: bytes,
        timeout_ms: int | None = None,
        partial: bool = False,
        any_worker: bool = True,
    ) -> asyncio.Future[Replies]:
        """Ask any one worker of each shard. Unless `partial`, a lost shard fails the whole.

        Fails with `StaleCatalogError` if any of them has a later catalog.
        """
        timeout_ms = DEFAULT_TIMEOUT_MS if timeout_ms is None else timeout_ms
        trip = Broadcast()
        trip.is_query, trip.allow_partial = any_worker, partial
        trip.begin(self.routes, method, timeout_ms, self.catalog.version)
        trip.start(payload)
        return trip

    def broadcast(
        self, method: str, payload: bytes, timeout_ms: int | None = None, partial: bool = False
    ) -> asyncio.Future[Replies]:
        """The same, of every shard's writer."""
        return self.query(method, payload, timeout_ms, partial, any_worker=False)

    def run_keyed(
        self, commands: list[list[bytes]], keys: list[bytes], protocol: int
    ) -> asyncio.Future[list[bytes]]:
        """An encoded reply for each command. A shard's share of them is one commit."""
        return self._keys.run(commands, keys, protocol)

    def run_hashes(self, hashes: HashRun) -> asyncio.Future[list[bytes]]:
        return self._keys.run_hashes(hashes)

    async def refresh_catalog(self) -> Catalog:
        """Another coordinator may have changed it. A shard's reply brings its newer catalog."""
        await self.call(_AUTHORITY, "ping", b"")
        return self.catalog

    async def change_catalog(self, change: Callable[[Catalog], Catalog]) -> Catalog:
        """Compare and set, until it holds. A shard that is down catches up when it is back."""
        async with self._changing:
            while True:
                current = await self.refresh_catalog()
                wanted = change(current)
                if wanted == current:
                    return current
                wanted = wanted.following(current)
                if await self._propose(wanted):
                    break
        others = (self.call(shard, "ping", b"") for shard in range(1, self.shard_count))
        await asyncio.gather(*others, return_exceptions=True)
        return wanted

    async def _propose(self, catalog: Catalog) -> bool:
        try:
            return bool(await self.call(_AUTHORITY, "change-catalog", catalog.encode()))
        except ShardLostError as error:
            if error.sent:
                raise CommandError(
                    f"{error}. The change may or may not have taken effect"
                ) from None
            raise

    async def _join(self, latest: Catalog) -> None:
        self._shared.adopt(latest)
        if not latest.version:
            stores = joining.identities(self.routes)
            new = Catalog(members=stores, slots=even_slot_map(len(stores)))
            await self.change_catalog(lambda catalog: catalog if catalog.version else new)
        members, given = self.catalog.members, len(self.routes)
        if any(number not in self.catalog.addresses for number in range(given, len(members))):
            raise StartError(f"this cluster has {len(members)} shards, but {given} were given")
        for route in self.routes[: len(members)]:
            for link, _ in route.greeted():
                try:
                    self._shared.check_member(link.number, link.store)
                except StartError as why:
                    raise StartError(f"{link.address} is not shard {link.number}: {why}") from None
        if given > len(members):
            _log.info("This cluster has %d shards, so the other addresses are spare", len(members))
        for route in self.routes[len(members) :]:
            await route.close("it is spare")
        self.routes = self.routes[: len(members)]
        self._shared.on_change = self._follow_catalog
        self._follow_catalog(self.catalog)

    def _follow_catalog(self, earlier: Catalog) -> None:
        """A trip keeps the list of routes that it began with, so that list is never changed."""
        catalog, routes = self.catalog, []
        for number, member in enumerate(catalog.members):
            if number < len(self.routes) and earlier.members[number] == member:
                routes.append(self.routes[number])
            else:
                routes.append(Route(number, catalog.addresses[number], self.security, self._shared))
        for route in set(self.routes) - set(routes):
            self._parting.add(route)
            asyncio.get_running_loop().call_later(_PARTING_SECONDS, self._part, route)
        self.routes = routes
        self._keys.release()

    def _part(self, route: Route) -> None:
        self._parting.discard(route)
        route.close(_DRAINED)
