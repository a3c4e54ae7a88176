import asyncio

import pytest

from common.columns.batch import Batch
from common.errors import CommandError
from common.generated.aggregate_pb2 import AggregatePlan
from shard.aggregate import cursors
from shard.service.call import Peer

ROWS = Batch(0, {})


def test_a_coordinator_that_goes_away_frees_its_cursors_and_no_others():
    async def run():
        held, leaving, staying = cursors.Cursors(), Peer(), Peer()
        for peer, number in ((leaving, 1), (leaving, 2), (staying, 1)):
            held.open(peer, AggregatePlan(cursor=number, max_idle_ms=60_000), ROWS)
        leaving.close()
        assert len(held) == 1
        assert held.use(staying, 1).rows is ROWS
        with pytest.raises(CommandError, match="Cursor not found"):
            held.use(leaving, 1)

    asyncio.run(run())


def test_the_cursor_of_a_frozen_coordinator_expires(monkeypatch):
    async def run():
        held = cursors.Cursors()
        held.open(Peer(), AggregatePlan(cursor=1, max_idle_ms=1), ROWS)
        assert len(held) == 1
        while len(held):
            await asyncio.to_thread(len, held)

    monkeypatch.setattr(cursors, "_GRACE_SECONDS", 0)
    asyncio.run(asyncio.wait_for(run(), 30))
