"""The rows that a shard keeps for its coordinators' cursors.

A cursor is the matches' numbers in order, and through them the segments of one snapshot. It goes
when its coordinator says so, when that coordinator's stream closes, or when it is left idle.
"""

import asyncio
from dataclasses import dataclass, replace

from common.columns.batch import Batch
from common.errors import CommandError
from common.generated.aggregate_pb2 import AggregatePlan
from shard.service.call import Peer

# The coordinator expires cursors. The shard's own timer is for one that has frozen.
_GRACE_SECONDS = 30


@dataclass(frozen=True)
class Cursor:
    plan: AggregatePlan
    rows: Batch
    timer: asyncio.TimerHandle


class Cursors:
    def __init__(self) -> None:
        self._by_peer: dict[Peer, dict[int, Cursor]] = {}

    def __len__(self) -> int:
        return sum(map(len, self._by_peer.values()))

    def open(self, peer: Peer, plan: AggregatePlan, rows: Batch) -> None:
        if peer not in self._by_peer:
            self._by_peer[peer] = {}
            peer.on_close(lambda: self._close_all(peer))
        self.close(peer, plan.cursor)
        self._by_peer[peer][plan.cursor] = Cursor(plan, rows, self._timer(peer, plan))

    def use(self, peer: Peer, number: int) -> Cursor:
        cursor = self._by_peer.get(peer, {}).get(number)
        if cursor is None:
            raise CommandError("Cursor not found: a shard has restarted or lost its connection")
        cursor.timer.cancel()
        self._by_peer[peer][number] = replace(cursor, timer=self._timer(peer, cursor.plan))
        return cursor

    def close(self, peer: Peer, number: int) -> None:
        if cursor := self._by_peer.get(peer, {}).pop(number, None):
            cursor.timer.cancel()

    def _close_all(self, peer: Peer) -> None:
        for cursor in self._by_peer.pop(peer).values():
            cursor.timer.cancel()

    def _timer(self, peer: Peer, plan: AggregatePlan) -> asyncio.TimerHandle:
        seconds = plan.max_idle_ms / 1000 + _GRACE_SECONDS
        return asyncio.get_running_loop().call_later(seconds, self.close, peer, plan.cursor)


CURSORS = Cursors()
