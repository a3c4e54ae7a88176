"""The shards as commands use them: ask one, ask all, run key commands, change the catalog."""

import asyncio
import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Self

from common import key_batches
from common.catalog import Catalog
from common.errors import CommandError, StartError
from common.key_batches import KeyBatch
from common.links import LinkSecurity
from common.slots import even_slot_map, slot_of
from coordinator.cluster.errors import ShardLostError
from coordinator.cluster.link import Link
from coordinator.cluster.shared import Shared
from coordinator.cluster.trips import Broadcast, KeyedRun, Replies, Single

__all__ = ["Cluster", "Replies"]

_AUTHORITY = 0  # the shard whose store decides the catalog
_TIMEOUT_MS = 10_000  # for requests that have no deadline of their own
_KEYS_TIMEOUT_MS = 30_000
_FIRST_PATIENCE_SECONDS = 5

_log = logging.getLogger(__name__)


class Cluster:
    def __init__(self, addresses: Sequence[str], security: LinkSecurity) -> None:
        self._shared = Shared()
        self._changing = asyncio.Lock()
        self.links = [Link(n, where, security, self._shared) for n, where in enumerate(addresses)]

    @classmethod
    async def connect(cls, addresses: Sequence[str], security: LinkSecurity) -> Self:
        """Wait for every shard. Shards that are all new are formed into a cluster."""
        cluster = cls(addresses, security)
        try:
            await cluster._join(await cluster._greetings())
        except BaseException as error:
            await cluster.close()
            if isinstance(error, CommandError):
                raise StartError(f"cannot form the cluster: {error}") from error
            raise
        return cluster

    async def close(self) -> None:
        await asyncio.gather(*(link.close() for link in self.links))

    @property
    def catalog(self) -> Catalog:
        return self._shared.catalog

    @property
    def shard_count(self) -> int:
        return len(self.links)

    def shard_of(self, key: bytes) -> int:
        return self.catalog.slots[slot_of(key)]

    def stamp(self) -> int:
        return self._shared.clock.take()

    def call(
        self, shard: int, method: str, payload: bytes, timeout_ms: int | None = None
    ) -> asyncio.Future[bytes]:
        """Ask one shard, whichever catalog it has. A timeout of 0 is none."""
        link = self.links[shard]
        trip = Single((link,), method, _TIMEOUT_MS if timeout_ms is None else timeout_ms, 0)
        link.send(trip, payload)
        return trip

    def broadcast(
        self, method: str, payload: bytes, timeout_ms: int | None = None, partial: bool = False
    ) -> asyncio.Future[Replies]:
        """Ask all shards. Unless `partial`, one that is down or late fails the whole.

        Fails with `StaleCatalogError` if any of them has a later catalog.
        """
        timeout_ms = _TIMEOUT_MS if timeout_ms is None else timeout_ms
        trip = Broadcast(self.links, method, timeout_ms, self._shared.catalog.version, partial)
        for link in self.links:
            if not trip.done():
                link.send(trip, payload)
        return trip

    def run_keyed(
        self, commands: list[list[bytes]], keys: list[bytes], protocol: int
    ) -> asyncio.Future[list[bytes]]:
        """An encoded reply for each command. A shard's share of them is one commit."""
        slots = self.catalog.slots
        places: dict[int, list[int]] = {}
        for place, slot in enumerate(map(slot_of, keys)):
            places.setdefault(slots[slot], []).append(place)
        first = self._shared.clock.take(len(keys))
        trip = KeyedRun(places, len(keys), _KEYS_TIMEOUT_MS)
        if not keys:
            trip.set_result([])
        for shard, own in list(places.items()):
            own_commands, own_keys = [commands[at] for at in own], [keys[at] for at in own]
            batch = KeyBatch(own_commands, own_keys, [first + at for at in own], protocol)
            self.links[shard].send(trip, key_batches.encode(batch))
        return trip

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
                wanted = replace(wanted, version=current.version + 1)
                if await self._propose(wanted):
                    break
        others = (self.call(link.number, "ping", b"") for link in self.links[1:])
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

    async def _greetings(self) -> list[Catalog]:
        greetings = asyncio.gather(*(link.greeted for link in self.links))
        patience = _FIRST_PATIENCE_SECONDS
        while not (await asyncio.wait([greetings], timeout=patience))[0]:
            for link in self.links:
                if link.trouble:
                    _log.info(
                        "Waiting for shard %d at %s: %s", link.number, link.address, link.trouble
                    )
            patience = 60
        return greetings.result()

    async def _join(self, catalogs: list[Catalog]) -> None:
        latest = max(catalogs, key=lambda catalog: catalog.version)
        stores = tuple(link.store for link in self.links)
        if len(set(stores)) < len(stores):
            raise StartError("two of the shard addresses lead to the same shard")
        self._shared.adopt(latest)
        if not latest.version:
            slots = even_slot_map(len(stores))
            await self.change_catalog(
                lambda c: c if c.version else Catalog(members=stores, slots=slots)
            )
        if len(self.catalog.members) != len(stores):
            count = len(self.catalog.members)
            raise StartError(f"this cluster has {count} shards, but {len(stores)} were given")
        for link in self.links:
            try:
                self._shared.check_member(link.number, link.store)
            except StartError as error:
                raise StartError(f"{link.address} is not shard {link.number}: {error}") from None
