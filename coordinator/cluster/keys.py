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

from common import key_batches
from common.errors import CommandError
from common.key_batches import KeyBatch
from common.resp import encode
from common.slots import slot_of
from coordinator.cluster.errors import ShardLostError, StaleCatalogError
from coordinator.cluster.route import Route
from coordinator.cluster.shared import Shared
from coordinator.cluster.trips import Trip

_TIMEOUT_MS = 30_000
_POLL_SECONDS = 0.005
_HELD = -1  # in place of a shard
_HELD_TOO_LONG = CommandError("TRYAGAIN The key's slot is moving. The command was not run")


class Run(asyncio.Future[list[bytes]]):
    """Commands with consecutive stamps. It gives an encoded reply for each."""

    def __init__(
        self, commands: list[list[bytes]], keys: list[bytes], protocol: int, stamp: int
    ) -> None:
        super().__init__()
        self.keys = keys
        self.stamp = stamp
        self.deadline = self.get_loop().time() + _TIMEOUT_MS / 1000
        self._commands = commands
        self._protocol = protocol
        self._replies = [b""] * len(keys)
        self._unanswered = len(keys)

    def batch(self, places: list[int], placed_at: int) -> KeyBatch:
        commands, keys, stamp = self._commands, self.keys, self.stamp
        return KeyBatch(
            [commands[at] for at in places],
            [keys[at] for at in places],
            [stamp + at for at in places],
            self._protocol,
            placed_at,
        )

    def answer(self, places: list[int], replies: list[bytes]) -> None:
        for place, reply in zip(places, replies, strict=True):
            self._replies[place] = reply
        self._unanswered -= len(places)
        if not self._unanswered and not self.done():
            self.set_result(self._replies)

    def refuse(self, places: list[int], error: CommandError) -> None:
        self.answer(places, [encode(error, 2)] * len(places))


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
        run = Run(commands, keys, protocol, self._shared.clock.take(len(keys)))
        if not keys:
            run.set_result([])
        elif self._placed_at == self._shared.catalog.placed_at:
            self._dispatch(run, range(len(keys)))
        else:
            self.hold(run, list(range(len(keys))))
            self.release()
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

    def _dispatch(self, run: Run, places: Sequence[int]) -> None:
        shard_of, keys = self._shard_of, run.keys
        shares: defaultdict[int, list[int]] = defaultdict(list)
        for place in places:
            shares[shard_of[slot_of(keys[place])]].append(place)
        for shard, own in shares.items():
            if shard == _HELD:
                self.hold(run, own)
            else:
                self._in_flight += 1
                payload = key_batches.encode(run.batch(own, self._placed_at))
                self._route_to(shard).writer().send(_Share(self, run, own), payload)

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

    def __init__(self, router: KeyRouter, run: Run, places: list[int]) -> None:
        super().__init__((), "keys", _TIMEOUT_MS, 0)
        self._router = router
        self._run = run
        self._places = places

    def deliver(self, shard: int, payload: bytes) -> None:
        self._run.answer(self._places, key_batches.decode_replies(payload))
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
