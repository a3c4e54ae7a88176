"""A shard's part in a rebalance. coordinator/rebalance/moves.py gives the order of the steps."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from common.errors import CommandError
from common.generated.shard_pb2 import MoveStep
from common.record_pages import Page, decode_page, encode_page
from common.slots import SLOT_COUNT
from shard.keyspace.transaction import Transaction
from shard.service.call import Call, StaleError
from shard.shard import Shard

_PAGE_BYTES = 2 << 20
_ROWS_AT_ONCE = 32


async def export_slots(shard: Shard, payload: bytes, call: Call) -> bytes:
    """The next records of the slots that are moving."""
    step = await _begin(shard, payload)
    if (move := shard.catalog.move) is None:
        raise StaleError
    slots = np.zeros(SLOT_COUNT, np.bool_)
    slots[list(move.slots)] = True
    page, last = await shard.in_thread(_next_page, shard, slots, step.after)
    call.check_holding()
    return MoveStep(after=last, page=encode_page(page)).SerializeToString()


async def import_slots(shard: Shard, payload: bytes, call: Call) -> bytes:
    step = await _begin(shard, payload)
    await _write(shard, step, decode_page(step.page), keep=True)
    return b""


async def sweep(shard: Shard, payload: bytes, call: Call) -> bytes:
    """Delete the keys of the slots that this shard does not own."""
    step = await _begin(shard, payload)
    if shard.holding.owned is None:
        raise StaleError
    foreign, after = ~np.frombuffer(shard.holding.owned, np.bool_), 0
    while True:
        page, last = await shard.in_thread(_next_page, shard, foreign, after)
        if not last:
            shard.slot_table.drop(foreign, after)
            return b""
        await _write(shard, step, page, keep=False)
        after = last


async def _begin(shard: Shard, payload: bytes) -> MoveStep:
    """The catalog must outlive a crash, or this shard could take writes for slots that it gave."""
    step = MoveStep.FromString(payload)
    await shard.secure_catalog()
    await shard.keyspace.settle()
    if step.placed_at != shard.catalog.placed_at:
        raise StaleError
    return step


def _next_page(shard: Shard, slots: NDArray[np.bool_], after: int) -> tuple[Page, int]:
    """Some records and the last one's serial, which is 0 if there were none to look for."""
    serials = shard.slot_table.serials(slots, after)
    page: Page = []
    size = last = 0
    for start in range(0, len(serials), _ROWS_AT_ONCE):
        chunk = serials[start : start + _ROWS_AT_ONCE]
        records, last = shard.keyspace.store.records(chunk), chunk[-1]
        page += records
        size += sum([len(key) + len(record.value) for key, record in records])
        if size >= _PAGE_BYTES:
            break
    return page, last


async def _write(shard: Shard, step: MoveStep, page: Page, keep: bool) -> None:
    work = partial(_write_page, step.placed_at, page, keep)
    await shard.keyspace.submit([key for key, _ in page], work)


def _write_page(
    placed_at: int, page: Page, keep: bool, transaction: Transaction
) -> Exception | None:
    if transaction.catalog.placed_at != placed_at:
        return StaleError()
    try:
        for key, record in page:
            if keep:
                transaction.restore(key, record)
            else:
                transaction.delete(key)
    except CommandError as error:
        return error
    return None


HANDLERS = {"export-slots": export_slots, "import-slots": import_slots, "sweep": sweep}
