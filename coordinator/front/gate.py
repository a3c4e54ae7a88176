"""Keeps this coordinator's commands apart from its transactions, so they see all of one or none.

A shard applies single-key commands in the order they were sent, and a run of them goes out to all
shards at once. A transaction that is one such run is therefore already whole to other single-key
commands, and need only keep clear of the rest, here called queries. Any other transaction takes
several trips, so it is `exclusive` and holds back everything.

The two sides take turns. While a transaction waits for the queries that were running when it came,
new ones may still start: one heavy query must not hold up every short one.
"""

import asyncio
import contextlib
from collections import deque
from collections.abc import AsyncIterator, Callable


class Gate:
    def __init__(self) -> None:
        self.open_to_queries = True
        self.open_to_keys = True
        self._queries: set[object] = set()
        self._earlier_queries: set[object] = set()  # than the transaction whose turn is next
        self._transactions: deque[tuple[bool, asyncio.Future[None]]] = deque()
        self._holders = 0
        self._on_open: dict[Callable[[], None], None] = {}

    def when_open(self, callback: Callable[[], None]) -> None:
        self._on_open[callback] = None

    def enter(self, query: object) -> None:
        self._queries.add(query)

    def leave(self, query: object) -> None:
        self._queries.discard(query)
        if self._transactions:
            self._earlier_queries.discard(query)
            self._admit()

    @contextlib.asynccontextmanager
    async def hold(self, exclusive: bool) -> AsyncIterator[None]:
        """Only shutdown cancels a transaction, so one that waits always takes its turn."""
        if not self._transactions:
            self._earlier_queries = set(self._queries)
        turn = asyncio.get_running_loop().create_future()
        self._transactions.append((exclusive, turn))
        self._admit()
        await turn
        try:
            yield
        finally:
            self._holders -= 1
            if not self._holders:
                self._open()

    def _admit(self) -> None:
        if self._earlier_queries or not self._transactions:
            return
        self.open_to_queries = False
        if self._queries or (self._holders and self._on_open):
            return
        while self._transactions and self.open_to_keys:
            exclusive, turn = self._transactions[0]
            if exclusive and self._holders:
                return
            self._transactions.popleft()
            self._holders += 1
            self.open_to_keys = not exclusive
            if not turn.done():
                turn.set_result(None)

    def _open(self) -> None:
        self.open_to_queries = self.open_to_keys = True
        callbacks, self._on_open = self._on_open, {}
        for callback in callbacks:
            callback()
        self._earlier_queries = set(self._queries)
        self._admit()
