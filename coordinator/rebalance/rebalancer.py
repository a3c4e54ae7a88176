"""Sets the catalog's goal, and moves slots until it is reached.

The coordinator that sets a goal works on it. Any other takes over once nothing has moved for a
while, and so does one that starts again after a crash.
"""

import asyncio
import contextlib
import logging
import random
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Protocol

from common.catalog import Catalog
from common.errors import CommandError, StartError
from coordinator.cluster import joining
from coordinator.cluster.cluster import Cluster
from coordinator.cluster.errors import StaleCatalogError
from coordinator.rebalance import moves
from coordinator.rebalance.plan import next_move, slots_left

Shards = Sequence[Sequence[str]]

_TICK_SECONDS = 0.5
_FIRST_PATIENCE_SECONDS, _MOST_PATIENCE_SECONDS = 3.0, 600.0
_MOVE_BYTES = 1 << 20  # what a batch is sized for: commands on its keys wait while it is copied
_FIRST_SLOTS, _MOST_SLOTS = 16, 1024

_log = logging.getLogger(__name__)


class Provider(Protocol):
    """Starts and stops the shards' processes, where something does."""

    async def provide(self, count: int) -> Shards:
        """The addresses of at least that many shards, in order."""

    def release(self, count: int) -> None:
        """The shards beyond that many have been drained."""


class Rebalancer:
    def __init__(self, cluster: Cluster, provider: Provider | None) -> None:
        self.trouble: str | None = None  # what keeps this coordinator from moving slots
        self._cluster = cluster
        self._provider = provider
        self._starting = asyncio.Lock()
        self._started = asyncio.Event()
        self._unreleased = False  # whether the provider may still be running drained shards

    async def start(self, count: int, added: Shards = ()) -> None:
        """Head for that many shards. New ones are those `added`, or else the spare ones."""
        async with self._starting:
            cluster = self._cluster
            seen = await cluster.refresh_catalog()
            have, listed = len(seen.members), cluster.listed
            if self._provider and added:
                raise CommandError("ERR `shoal up` starts its own shards, so give no addresses")
            if self._provider:
                listed = await self._provider.provide(count)
            new = added or listed[have:count]
            if len(new) != max(0, count - have):
                raise CommandError(
                    f"ERR going from {have} to {count} shards takes the addresses of "
                    f"{max(0, count - have)} new ones, not {len(new)}"
                )
            try:
                members = await joining.recruit(new, cluster.security, seen)
            except StartError as error:
                raise CommandError(f"ERR cannot add a shard: {error}") from None
            addresses = {have + n: tuple(workers) for n, workers in enumerate(new)}
            await cluster.change_catalog(partial(_with_goal, seen, count, members, addresses))
            self._unreleased = True
            self._started.set()

    async def run(self, wanted: int | None) -> None:
        """Runs until it is cancelled. `wanted` is a goal to set first."""
        patience = _FIRST_PATIENCE_SECONDS
        placed_at, since = -1, 0.0
        is_ours = False
        while True:
            try:
                if wanted:
                    await self.start(wanted)
                    wanted = None
                is_ours |= self._started.is_set()
                self._started.clear()
                catalog = await self._cluster.refresh_catalog()
                if catalog.placed_at != placed_at or not catalog.goal:
                    placed_at, since = catalog.placed_at, time.monotonic() + random.random()
                is_ours |= time.monotonic() - since > patience
                if is_ours and catalog.goal:
                    await self._work(catalog)
                await self._release()
                is_ours, self.trouble = False, None
            except StaleCatalogError:
                # Two that keep taking one slow batch from each other must give it longer.
                is_ours, patience = False, min(1.5 * patience, _MOST_PATIENCE_SECONDS)
            except CommandError as error:
                if (wanted or is_ours) and str(error) != self.trouble:
                    self.trouble = str(error)
                    _log.warning("The rebalance is waiting: %s", error)
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._started.wait(), _TICK_SECONDS)

    async def _work(self, catalog: Catalog) -> None:
        cluster, size = self._cluster, _FIRST_SLOTS
        catalog = await moves.abandon(cluster, catalog)
        await self._sweep_all(catalog)
        _log.info("Moving %d slots, to have %d shards", slots_left(catalog), catalog.goal)
        self.trouble = None
        while move := next_move(catalog, size):
            frozen = await moves.change_placement(cluster, catalog, partial(replace, move=move))
            try:
                copied = await moves.copy(cluster, frozen, move)
                catalog = await moves.hand_over(cluster, frozen, move)
            except CommandError:
                with contextlib.suppress(CommandError):
                    await moves.abandon(cluster, frozen)
                raise
            fitting = len(move.slots) * _MOVE_BYTES // (copied + 1)
            size = max(1, min(fitting, 4 * size, _MOST_SLOTS))
            await moves.sweep(cluster, catalog, move.source)
        if catalog.goal < len(catalog.members):
            # Idle coordinators learn of the last move before the drained shards can be stopped.
            await asyncio.sleep(2 * _TICK_SECONDS)
        await moves.change_placement(cluster, catalog, _finished)
        _log.info("The keys are now spread over %d shards", catalog.goal)

    async def _sweep_all(self, catalog: Catalog) -> None:
        for shard in range(len(catalog.members)):
            await moves.sweep(self._cluster, catalog, shard)

    async def _release(self) -> None:
        async with self._starting:
            if self._provider and self._unreleased and not self._cluster.catalog.goal:
                self._provider.release(self._cluster.shard_count)
                self._unreleased = False


def _with_goal(
    seen: Catalog,
    count: int,
    members: tuple[bytes, ...],
    addresses: dict[int, tuple[str, ...]],
    catalog: Catalog,
) -> Catalog:
    if catalog.members != seen.members:
        raise CommandError("TRYAGAIN another rebalance has just changed the shards")
    if not catalog.goal and count == len(catalog.members):
        return catalog
    return replace(
        catalog,
        goal=count,
        members=catalog.members + members,
        addresses=catalog.addresses | addresses,
    )


def _finished(catalog: Catalog) -> Catalog:
    addresses = {shard: each for shard, each in catalog.addresses.items() if shard < catalog.goal}
    return replace(catalog, goal=0, members=catalog.members[: catalog.goal], addresses=addresses)
