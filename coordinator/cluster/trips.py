"""A request on its way to one or more shards, as the one future that its caller waits for."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from typing import TYPE_CHECKING, Generic, TypeVar

from common import key_batches
from common.errors import CommandError
from common.resp import encode
from coordinator.cluster.errors import ShardLostError

if TYPE_CHECKING:
    from coordinator.cluster.link import Link

_T = TypeVar("_T")
_ids = count(1)


@dataclass(frozen=True, slots=True)
class Replies:
    payloads: list[bytes]  # in the order of the shards that answered
    missing: tuple[int, ...] = ()


class Trip(asyncio.Future[_T], Generic[_T]):
    """Links report to it. Cancelling it cancels the work on the shards."""

    def __init__(self, links: Sequence["Link"], method: str, timeout_ms: int, version: int) -> None:
        super().__init__()
        self.id = next(_ids)
        self.links = links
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
        for link in self.links:
            link.cancel(self.id)


class Single(Trip[bytes]):
    def deliver(self, shard: int, payload: bytes) -> None:
        self.set_result(payload)


class Broadcast(Trip[Replies]):
    def __init__(
        self, links: Sequence["Link"], method: str, timeout_ms: int, version: int, partial: bool
    ) -> None:
        super().__init__(links, method, timeout_ms, version)
        self._partial = partial
        self._payloads = [b""] * len(links)
        self._waiting = len(links)
        self._missing: tuple[int, ...] = ()

    def deliver(self, shard: int, payload: bytes) -> None:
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
        else:
            super().fail(shard, error)


class KeyedRun(Trip[list[bytes]]):
    """Each shard answers for its own commands, so one that is lost fails only those."""

    def __init__(self, places: dict[int, list[int]], count: int, timeout_ms: int) -> None:
        super().__init__((), "keys", timeout_ms, 0)  # With no links to tell, it is never cut short.
        self._places = places
        self._replies = [b""] * count

    def deliver(self, shard: int, payload: bytes) -> None:
        self._settle(shard, key_batches.decode_replies(payload))

    def fail(self, shard: int, error: CommandError) -> None:
        if isinstance(error, ShardLostError):
            outcome = "may or may not have taken effect" if error.sent else "was not run"
            error = CommandError(f"{error}. The command {outcome}")
        self._settle(shard, [encode(error, 2)] * len(self._places[shard]))

    def _settle(self, shard: int, replies: list[bytes]) -> None:
        for place, reply in zip(self._places.pop(shard), replies, strict=True):
            self._replies[place] = reply
        if not self._places and not self.done():
            self.set_result(self._replies)
