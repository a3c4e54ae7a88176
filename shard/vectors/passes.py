"""Scans that arrive together, or during a pass over the vectors, share the next pass."""

import asyncio
from collections.abc import Callable, Sequence
from typing import TypeAlias

from shard.vectors.sieve import Sieve

Scan: TypeAlias = Callable[[Sequence[Sieve]], None]

_MOST_IN_A_PASS = 32


class SharedPasses:
    def __init__(self, scan: Scan) -> None:
        self._scan = scan
        self._waiting: list[tuple[Sieve, asyncio.Future[None]]] = []
        self._task: asyncio.Task[None] | None = None

    def join(self, sieve: Sieve) -> asyncio.Future[None]:
        answer: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._waiting.append((sieve, answer))
        self._task = self._task or asyncio.create_task(self._make_passes())
        return answer

    async def _make_passes(self) -> None:
        while waiting := [one for one in self._waiting if not one[1].done()]:
            batch, self._waiting = waiting[:_MOST_IN_A_PASS], waiting[_MOST_IN_A_PASS:]
            work = asyncio.to_thread(self._scan, [sieve for sieve, _ in batch])
            (error,) = await asyncio.gather(work, return_exceptions=True)
            for _, answer in batch:
                if answer.done():
                    continue
                if error:
                    answer.set_exception(error)
                else:
                    answer.set_result(None)
        self._task = None
