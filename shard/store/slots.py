"""Finds the rows of some slots, for a rebalance.

An index on the slot would cost every write a page, for the sake of something rare. Rows are only
ever appended and deleted, so one pass over the store, extended as it grows, serves as well.
"""

import numpy as np
from numpy.typing import NDArray

from shard.store.store import Store

_ROWS_AT_ONCE = 1 << 20


class SlotTable:
    def __init__(self, store: Store) -> None:
        self._store = store
        self.forget()

    def forget(self) -> None:
        self._rows = np.zeros((0, 2), np.int64)

    def serials(self, slots: NDArray[np.bool_], after: int) -> list[int]:
        """In order, from any thread. Some of them may have been deleted."""
        rows = self._rows
        while len(more := self._store.slots_after(int(rows[-1:, 0].sum()), _ROWS_AT_ONCE)):
            rows = np.concatenate([rows, more])
            if len(more) < _ROWS_AT_ONCE:
                break
        self._rows = rows
        rows = rows[np.searchsorted(rows[:, 0], after, "right") :]
        serials: list[int] = rows[slots[rows[:, 1]], 0].tolist()
        return serials

    def drop(self, slots: NDArray[np.bool_], through: int) -> None:
        """These slots' rows have been deleted, up to this serial."""
        rows = self._rows
        self._rows = rows[~slots[rows[:, 1]] | (rows[:, 0] > through)]
