"""A request on its way to one or more shards, as the one future that its caller waits for."""

import asyncio
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from common.errors import CommandError
from coordinator.cluster.errors import ShardLostError, WorkerLostError

if TYPE_CHECKING:
    from coordinator.cluster.route import Route

_T = TypeVar("_T")
_ids = count(1)
_LONGEST_MS = 2**32 - 1


@dataclass(frozen=True)
class Replies:
    payloads: list[bytes]  # in the order of the shards that answered
    missing: tuple[int, ...] = ()


class Trip(asyncio.Future[_T], Generic[_T]):
    """Links report to it. Cancelling it cancels the work on the shards."""

    routes: Sequence["Route"] = ()

    def begin(self, routes: Sequence["Route"], method: str, timeout_ms: int, version: int) -> None:
        """Before it is sent. A timeout of 0 is none, and a version of 0 is any catalog's."""
        self.id = next(_ids)
        self.routes = routes
        self.method = method
        self.timeout_ms = timeout_ms if timeout_ms < _LONGEST_MS else _LONGEST_MS
        self.version = version
        self.deadline = self.get_loop().time() + timeout_ms / 1000 if timeout_ms else math.inf

    def deliver(self, shard: int, payload: bytes) -> None:
        raise NotImplementedError

    def fail(self, shard: int, error: CommandError) -> None:
        self._abandon()
        self.set_exception(error)

    def cancel(self, msg: object = None) -> bool:
        self._abandon()
        return super().cancel(msg)

    def _abandon(self) -> None:
        for route in self.routes:
            route.cancel(self.id)


class Single(Trip[bytes]):
    def deliver(self, shard: int, payload: bytes) -> None:
        self.set_result(payload)


class Fan(Trip[_T]):
    """A trip to every shard, which may start again once it has arrived.

    A lost shard may have been drained. Shard 0 would know, so its answer is waited for.
    """

    # A query leaves nothing behind, so any worker can answer it, or take it over.
    is_query = True
    allow_partial = False
    _loss: ShardLostError | None = None
    _failed: frozenset[str] = frozenset()  # the workers' addresses

    def start(self, payload: bytes) -> None:
        routes = self.routes
        self._payload = payload
        self._payloads: list[bytes | None] = [None] * len(routes)
        self._waiting = len(routes)
        self._missing: tuple[int, ...] = ()
        for route in routes:
            link = route.only or (route.reader() if self.is_query else route.writer())
            if not link.send(self, payload) and self.done():
                return

    def arrive(self, payloads: list[bytes], missing: tuple[int, ...]) -> None:
        raise NotImplementedError

    def deliver(self, shard: int, payload: bytes) -> None:
        if self._loss and not shard:
            super().fail(shard, self._loss)
            return
        payloads: list[Any] = self._payloads
        payloads[shard] = payload
        self._waiting -= 1
        if not self._waiting:
            if missing := self._missing:
                payloads = [one for number, one in enumerate(payloads) if number not in missing]
            self.arrive(payloads, missing)

    def fail(self, shard: int, error: CommandError) -> None:
        if self.is_query and isinstance(error, WorkerLostError):
            self._failed |= {error.address}
            if other := self.routes[shard].substitute(self._failed):
                other.send(self, self._payload)
                return
        if self.allow_partial and isinstance(error, ShardLostError):
            self._missing = tuple(sorted((*self._missing, shard)))
            self.deliver(shard, b"")
        elif shard and isinstance(error, WorkerLostError) and self._payloads[0] is None:
            self._loss = self._loss or error
        else:
            super().fail(shard, error)


class Broadcast(Fan[Replies]):
    def arrive(self, payloads: list[bytes], missing: tuple[int, ...]) -> None:
        self.set_result(Replies(payloads, missing))
