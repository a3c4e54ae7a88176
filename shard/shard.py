"""What a handler has to work with: the shard's keyspace, its indexes and its catalog."""

import asyncio
import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import ParamSpec, TypeVar

from common.catalog import Catalog
from shard.index.indexes import Indexes
from shard.keyspace.keyspace import Keyspace
from shard.memory import MemoryLimit
from shard.store.errors import CommitError
from shard.store.store import Store

_P = ParamSpec("_P")
_T = TypeVar("_T")

_log = logging.getLogger(__name__)


class Shard:
    def __init__(self, folder: Path, store: Store, threads: int, memory: MemoryLimit) -> None:
        self.folder = folder
        self.memory = memory
        self.indexes = Indexes(folder / "indexes", store, threads)
        self.keyspace = Keyspace(store, self.indexes, memory)
        self._installing = asyncio.Lock()
        # One more than its cores, so that one long query never holds up all the others.
        self._workers = ThreadPoolExecutor(threads + 1, "query")

    @property
    def catalog(self) -> Catalog:
        return self.keyspace.catalog

    @property
    def number(self) -> int:
        return self.catalog.members.index(self.keyspace.store.state.identity)

    def in_thread(
        self, function: Callable[_P, _T], *args: _P.args, **options: _P.kwargs
    ) -> asyncio.Future[_T]:
        return asyncio.wrap_future(self._workers.submit(function, *args, **options))

    async def open(self) -> None:
        await self.indexes.configure(self.catalog.indexes, self.catalog.settings)

    async def install(self, catalog: Catalog) -> None:
        """Take up a catalog that the authority has already accepted, if it is a later one."""
        async with self._installing:
            if catalog.version > self.catalog.version:
                try:
                    await self.keyspace.store_catalog(catalog)
                except CommitError as error:
                    _log.warning("Holding the catalog in memory only: %s", error.__cause__)
                await self._use(catalog)

    async def decide(self, catalog: Catalog) -> bool:
        """As the authority: accept a catalog if it directly follows this shard's."""
        async with self._installing:
            if catalog.version != self.catalog.version + 1:
                return False
            await self.keyspace.store_catalog(catalog)
            await self._use(catalog)
            return True

    async def close(self) -> None:
        await self.keyspace.close()
        await self.indexes.close()
        self._workers.shutdown(cancel_futures=True)

    async def _use(self, catalog: Catalog) -> None:
        self.keyspace.catalog = catalog
        await self.indexes.configure(catalog.indexes, catalog.settings)
