"""All the indexes of a shard, kept in step with the catalog and the store."""

import asyncio
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import msgspec
import numpy as np
import xxhash
from numpy.typing import NDArray

from common.analysis import ANALYSER_VERSION, dictionary_digest
from common.errors import CommandError, shown
from common.records import Row
from common.schema import Schema
from common.settings import Settings
from shard.index import files
from shard.index.index import Index
from shard.index.snapshot import Snapshot
from shard.index.source import RowSource
from shard.service.call import Call
from shard.workers import background_workers

_WORKERS = 3  # so that a build waits for neither a merge nor another index's backlog
_SHARE_OF_DEADLINE = 0.9  # Giving up a little early lets the error name its cause.


def _fingerprint(schema: Schema, settings: Settings) -> str:
    """Names an index's folder. When any of this changes, the index is rebuilt from the store."""
    analysis = (settings.on_invalid_field, settings.multi_text_slop)
    versions = (files.FORMAT, ANALYSER_VERSION, dictionary_digest())
    shaped = (replace(schema, idle_seconds=None), settings.min_phonetic_term_length)
    return xxhash.xxh3_64_hexdigest(msgspec.msgpack.encode((shaped, analysis, versions)))


class Indexes:
    def __init__(self, folder: Path, source: RowSource, threads: int) -> None:
        self._folder = folder
        self._source = source
        self._threads = threads
        self._workers = background_workers(_WORKERS, "index")
        self._by_fingerprint: dict[str, Index] = {}
        self._by_name: dict[bytes, Index] = {}
        self._owned: NDArray[np.bool_] | None = None
        self.lock = asyncio.Lock()  # for changing which indexes there are, or their files

    def __getitem__(self, name: bytes) -> Index:
        if index := self._by_name.get(name):
            return index
        raise CommandError(f"{shown(name)}: no such index")

    @property
    def backlog(self) -> int:
        return sum(index.backlog for index in self._by_name.values())

    async def configure(self, schemas: Mapping[bytes, Schema], settings: Settings) -> None:
        """Start the indexes that are new or changed, and remove the others' files.

        The caller holds `lock`. Queries see the new set before anything is awaited.
        """
        earlier, self._by_fingerprint = self._by_fingerprint, {}
        for schema in schemas.values():
            name = _fingerprint(schema, settings)
            kept = earlier.pop(name, None)
            self._by_fingerprint[name] = kept or self._open(schema, settings, name)
        self._by_name = {index.schema.name: index for index in self._by_fingerprint.values()}
        for index in earlier.values():
            await index.close()
        for path in self._folder.glob("*"):
            if path.name not in self._by_fingerprint:
                shutil.rmtree(path, ignore_errors=True)

    def apply(self, removed: Sequence[int], added: Sequence[Row]) -> None:
        """Take in a commit: the serials that it ended, and its new rows."""
        for index in self._by_name.values():
            index.apply(removed, added)

    async def acknowledge(self) -> None:
        """From its return, queries see all that has been applied."""
        for index in self._by_name.values():
            if index.delays_acknowledgement:
                await asyncio.gather(index.catch_up(whole=False), return_exceptions=True)
        for index in self._by_name.values():
            index.acknowledge()

    async def relieve(self) -> None:
        """Wait until no index is far behind its writes, so that a fast writer is held back."""
        for index in self._by_name.values():
            if index.is_overloaded:
                await asyncio.gather(index.catch_up(whole=False), return_exceptions=True)

    def own(self, slots: bytes | None) -> None:
        """Hide the documents of the slots whose byte is 0, as while slots move between shards."""
        self._owned = None if slots is None else np.frombuffer(slots, np.bool_)
        for index in self._by_name.values():
            index.own(self._owned)

    def reconcile(self) -> None:
        """Compare with the store again, after it changed other than through `apply`."""
        for index in self._by_name.values():
            index.reconcile()

    async def snapshot(self, name: bytes, call: Call, allow_partial: bool = False) -> Snapshot:
        """Waits for an index that is still taking in existing keys, or fails, unless partial."""
        snapshot = self[name].current() or await self._await_snapshot(name, call, allow_partial)
        call.check_holding()
        return snapshot

    async def _await_snapshot(self, name: bytes, call: Call, allow_partial: bool) -> Snapshot:
        index = self[name]
        try:
            left = call.seconds_left()
            async with asyncio.timeout(left and left * _SHARE_OF_DEADLINE):
                return await index.catch_up(whole=not allow_partial)
        except TimeoutError:
            raise CommandError(
                f"Index `{shown(name)}` is still indexing {index.backlog} existing keys. Wait "
                "until FT.INFO's `indexing` is 0, or allow partial results with SOMESHARDS"
            ) from None
        except CommandError:
            if self[name] is index:
                raise
        return await self.snapshot(name, call, allow_partial)

    async def checkpoint(self) -> None:
        async with self.lock:
            for index in self._by_name.values():
                await index.checkpoint()

    async def close(self) -> None:
        """A checkpoint that fails only makes the next start slower."""
        async with self.lock:
            for index in self._by_name.values():
                await asyncio.gather(index.checkpoint(), return_exceptions=True)
                await index.close()
        self._workers.shutdown()

    def _open(self, schema: Schema, settings: Settings, name: str) -> Index:
        folder = self._folder / name
        index = Index(schema, settings, folder, self._source, self._workers, self._threads)
        index.own(self._owned)
        return index
