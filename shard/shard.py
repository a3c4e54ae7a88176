"""What a handler has to work with: the shard's keyspace, its indexes and its catalog."""

import asyncio
import logging
from collections.abc import Callable
from pathlib import Path

from common.catalog import Catalog
from common.links import SYNCING, WRITER
from common.slots import MAX_SHARDS
from shard.index.indexes import Indexes
from shard.keyspace.keyspace import Keyspace
from shard.memory import MemoryLimit
from shard.service.call import Holding
from shard.store.errors import CommitError
from shard.store.slots import SlotTable
from shard.store.store import Store
from shard.workers import QueryWorkers

_log = logging.getLogger(__name__)


class Shard:
    def __init__(self, folder: Path, store: Store, threads: int, memory: MemoryLimit) -> None:
        self.folder = folder
        self.memory = memory
        self.indexes = Indexes(folder / "indexes", store, threads)
        self.keyspace = Keyspace(store, self.indexes, memory)
        self.slot_table = SlotTable(store)
        self.holding = Holding(None)
        self.role = WRITER
        self.role_watchers: set[Callable[[], None]] = set()
        self._installing = asyncio.Lock()
        self._stored_version = self.catalog.version
        # One more than its cores, so that one long query never holds up all the others.
        self._workers = QueryWorkers(threads + 1)
        self.in_thread = self._workers.run

    @property
    def catalog(self) -> Catalog:
        return self.keyspace.catalog

    def assume(self, role: str) -> None:
        if role != self.role:
            _log.info("This worker is now %s", role if role == SYNCING else f"a {role}")
            self.role = role
            for watcher in self.role_watchers:
                watcher()

    def end_holding(self) -> None:
        """Queries that have arrived but not yet read must be sent again."""
        self.holding.ended = True
        self.holding = Holding(self._owned())
        self.indexes.own(self.holding.owned)

    async def open(self) -> None:
        async with self.indexes.lock:
            await self._configure()

    async def install(self, catalog: Catalog) -> None:
        """Take up a catalog that the authority has already accepted, if it is a later one."""
        async with self._installing:
            if catalog.version > self.catalog.version:
                if self.role == WRITER:
                    try:
                        await self._store(catalog)
                    except CommitError as error:
                        _log.warning("Holding the catalog in memory only: %s", error)
                await self._use(catalog)

    async def decide(self, catalog: Catalog) -> bool:
        """As the authority: accept a catalog if it directly follows this shard's."""
        async with self._installing:
            if catalog.version != self.catalog.version + 1:
                return False
            await self._store(catalog)
            return True

    async def secure_catalog(self) -> None:
        """Store a catalog that is held in memory only. Raises CommitError if it cannot."""
        async with self._installing:
            if self._stored_version < self.catalog.version:
                await self._store(self.catalog)

    async def use_stored_catalog(self) -> None:
        catalog = Catalog.decode(self.keyspace.store.state.catalog)
        self._stored_version = catalog.version
        await self._use(catalog)

    async def close(self) -> None:
        await self.keyspace.close()
        await self.indexes.close()
        self._workers.close()

    async def _store(self, catalog: Catalog) -> None:
        try:
            await self.keyspace.store_catalog(catalog)
        finally:  # A commit that is in doubt may be in the store all the same.
            await self.use_stored_catalog()

    async def _use(self, catalog: Catalog) -> None:
        if catalog.version > self.catalog.version:
            async with self.indexes.lock:
                if catalog.version > self.catalog.version:
                    self.keyspace.catalog = catalog
                    await self._configure()

    async def _configure(self) -> None:
        if self._owned() != self.holding.owned:
            self.end_holding()
        if not self.catalog.goal:
            self.slot_table.forget()
        await self.indexes.configure(self.catalog.indexes, self.catalog.settings)

    def _owned(self) -> bytes | None:
        """Only during a rebalance does a store hold keys of other shards' slots."""
        catalog, identity = self.catalog, self.keyspace.store.state.identity
        if not catalog.goal or identity not in catalog.members:
            return None
        number = catalog.members.index(identity)
        return catalog.slots.translate(bytes(shard == number for shard in range(MAX_SHARDS)))
