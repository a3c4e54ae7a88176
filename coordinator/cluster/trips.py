"""A request on its way to one or more shards, as the one future that its caller waits for."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from typing import TYPE_CHECKING, Generic, TypeVar

from common.errors import CommandError
from coordinator.cluster.errors import ShardLostError, WorkerLostError

if TYPE_CHECKING:
    from coordinator.cluster.route import Route

_T = TypeVar("_T")
_ids = count(1)


@dataclass(slots=True)  # A frozen one takes three times as long to make.
class Replies:
    payloads: list[bytes]  # in the order of the shards that answered
    missing: tuple[int, ...] = ()


class Trip(asyncio.Future[_T], Generic[_T]):
    """Links report to it. Cancelling it cancels the work on the shards."""

    def __init__(
        self, routes: Sequence["Route"], method: str, timeout_ms: int, version: int
    ) -> None:
        super().__init__()
        self.id = next(_ids)
        self.routes = routes
        self.method = method
        self.timeout_ms = min(timeout_ms, 2**32 - 1)
        self.version = version
        self.deadline = self.get_loop().time() + timeout_ms / 1000 if timeout_ms else float("inf")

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


class Broadcast(Trip[Replies]):
    """A lost shard may have been drained. Shard 0 would know, so its answer is waited for."""

    _loss: ShardLostError | None = None
    _is_current = False  # shard 0 has found nothing stale in it

    def __init__(
        self, routes: Sequence["Route"], method: str, timeout_ms: int, version: int, partial: bool
    ) -> None:
        super().__init__(routes, method, timeout_ms, version)
        self._partial = partial
        self._payloads = [b""] * len(routes)
        self._waiting = len(routes)
        self._missing: tuple[int, ...] = ()

    def start(self, payload: bytes) -> None:
        for route in self.routes:
            if not self.done():
                route.writer().send(self, payload)

    def deliver(self, shard: int, payload: bytes) -> None:
        if not shard:
            self._is_current = True
            if self._loss:
                super().fail(shard, self._loss)
                return
        self._payloads[shard] = payload
        self._waiting -= 1
        if not self._waiting:
            payloads, missing = self._payloads, self._missing
            if missing:
                payloads = [one for number, one in enumerate(payloads) if number not in missing]
            self.set_result(Replies(payloads, missing))

    def fail(self, shard: int, error: CommandError) -> None:
        if self._partial and isinstance(error, ShardLostError):
            self._missing = tuple(sorted((*self._missing, shard)))
            self.deliver(shard, b"")
        elif shard and isinstance(error, WorkerLostError) and not self._is_current:
            self._loss = self._loss or error
        else:
            super().fail(shard, error)


class Query(Broadcast):
    """A broadcast that leaves nothing behind, so any worker can answer it, or take it over."""

    _payload = b""
    _failed: frozenset[str] = frozenset()  # the workers' addresses

    def start(self, payload: bytes) -> None:
        self._payload = payload
        for route in self.routes:
            if not self.done():
                route.reader().send(self, payload)

    def fail(self, shard: int, error: CommandError) -> None:
        if isinstance(error, WorkerLostError):
            self._failed |= {error.address}
            if other := self.routes[shard].substitute(self._failed):
                other.send(self, self._payload)
                return
        super().fail(shard, error)
