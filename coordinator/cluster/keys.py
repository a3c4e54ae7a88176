"""Sends single-key commands to their shards, so that each key's take effect in the order given.

A command is held while its slot is moving, and a shard bounces a batch that was routed by an older
slot map. Nothing is sent by a new map until all that went by the old one is back, since a bounced
command could otherwise be overtaken. Held commands then go out in the order of their stamps.
"""

import asyncio
import contextlib
from collections import defaultdict
from collections.abc import Awaitable, Callable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from common import key_batches
from common.errors import CommandError
from common.key_batches import HashBatch, KeyBatch
from common.slots import slot_of
from coordinator.cluster.errors import ShardLostError, StaleCatalogError
from coordinator.cluster.route import Route
from coordinator.cluster.runs import TIMEOUT_MS, BulkRun, CommandRun, Commands, Run
from coordinator.cluster.shared import Shared
from coordinator.cluster.trips import Trip
from coordinator.keys.hash_runs import HashRun

_POLL_SECONDS = 0.005
_HELD = -1  # in place of a shard
_HELD_TOO_LONG = CommandError("TRYAGAIN The key's slot is moving. The command was not run")


class _Held(NamedTuple):
    run: Run
    places: list[int]


class KeyRouter:
    def __init__(
        self,
        shared: Shared,
        route_to: Callable[[int], Route],
        refresh: Callable[[], Awaitable[object]],
    ) -> None:
        self._shared = shared
        self._route_to = route_to
        self._refresh = refresh
        self._placed_at = -1  # of the map that the batches in flight went by
        self._shard_of: Sequence[int] = ()
        self._in_flight = 0
        self._held: list[_Held] = []
        self._poller: asyncio.Task[None] | None = None

    def run(self, commands: list[list[bytes]], keys: list[bytes], protocol: int) -> Run:
        run = CommandRun(Commands(commands, keys), protocol, self._shared.clock.take(len(keys)))
        if keys:
            self._route(run, len(keys))
        else:
            run.set_result([])
        return run

    def run_hashes(self, hashes: HashRun) -> Run:
        run, catalog = BulkRun(hashes, self._shared.clock.take(len(hashes))), self._shared.catalog
        if catalog.move or self._placed_at != catalog.placed_at:
            self._route(run, len(hashes))
            return run
        shards = np.frombuffer(catalog.slots, np.uint8)[hashes.slots]
        for shard in np.bincount(shards).nonzero()[0].tolist():
            places = (shards == shard).nonzero()[0]
            batch = hashes.batch(places, run.stamp, self._placed_at)
            self._send(shard, _Share(self, "hashes", run, places.tolist()), batch)
        return run

    def release(self) -> None:
        """Go by the latest map, unless batches that went by an older one are still out."""
        catalog = self._shared.catalog
        if self._placed_at == catalog.placed_at or self._in_flight:
            return
        shard_of = list(catalog.slots)
        for slot in catalog.move.slots if catalog.move else ():
            shard_of[slot] = _HELD
        self._placed_at, self._shard_of = catalog.placed_at, shard_of
        held, self._held = sorted(self._held, key=lambda each: each.run.stamp), []
        for run, parts in groupby(held, lambda each: each.run):
            self._dispatch(run, sorted(place for each in parts for place in each.places))

    def _route(self, run: Run, count: int) -> None:
        if self._placed_at == self._shared.catalog.placed_at:
            self._dispatch(run, range(count))
        else:
            self.hold(run, list(range(count)))
            self.release()

    def _dispatch(self, run: Run, places: Sequence[int]) -> None:
        shard_of, keys = self._shard_of, run.commands().keys
        shares: defaultdict[int, list[int]] = defaultdict(list)
        for place in places:
            shares[shard_of[slot_of(keys[place])]].append(place)
        for shard, own in shares.items():
            if shard == _HELD:
                self.hold(run, own)
            else:
                self._send(shard, _Share(self, "keys", run, own), run.batch(own, self._placed_at))

    def _send(self, shard: int, share: "_Share", batch: KeyBatch | HashBatch) -> None:
        self._in_flight += 1
        self._route_to(shard).writer().send(share, key_batches.encode(batch))

    def returned(self) -> None:
        self._in_flight -= 1
        if self._held:
            self.release()

    def hold(self, run: Run, places: list[int]) -> None:
        self._held.append(_Held(run, places))
        self._poller = self._poller or asyncio.create_task(self._poll())

    async def _poll(self) -> None:
        """Another coordinator may be the one that ends the move."""
        while self._held:
            await asyncio.sleep(_POLL_SECONDS)
            with contextlib.suppress(CommandError):
                await self._refresh()
            now = asyncio.get_running_loop().time()
            late = [each for each in self._held if each.run.deadline <= now]
            self._held = [each for each in self._held if each.run.deadline > now]
            for run, places in late:
                run.refuse(places, _HELD_TOO_LONG)
        self._poller = None


class _Share(Trip[None]):
    """One shard's commands of a run, which it commits together. It is never cut short."""

    def __init__(self, router: KeyRouter, method: str, run: Run, places: list[int]) -> None:
        super().__init__()
        self.begin((), method, TIMEOUT_MS, 0)
        self._router = router
        self._run = run
        self._places = places

    def deliver(self, shard: int, payload: bytes) -> None:
        self._run.answer(self._places, key_batches.decode_replies(payload) if payload else None)
        self._router.returned()

    def fail(self, shard: int, error: CommandError) -> None:
        if isinstance(error, StaleCatalogError):
            self._router.hold(self._run, self._places)
        else:
            if isinstance(error, ShardLostError):
                outcome = "may or may not have taken effect" if error.sent else "was not run"
                error = CommandError(f"{error}. The command {outcome}")
            self._run.refuse(self._places, error)
        self._router.returned()
