"""Scans that arrive together, or during a pass over the vectors, share the next pass."""

import asyncio
from collections.abc import Callable, Sequence
from typing import TypeAlias

from shard.vectors.sieve import Ranked, Sieve

Scan: TypeAlias = Callable[[Sequence[Sieve]], list[Ranked]]

_MOST_IN_A_PASS = 32


class SharedPasses:
    def __init__(self, scan: Scan) -> None:
        self._scan = scan
        self._waiting: list[tuple[Sieve, asyncio.Future[Ranked]]] = []
        self._task: asyncio.Task[None] | None = None

    def join(self, sieve: Sieve) -> asyncio.Future[Ranked]:
        answer: asyncio.Future[Ranked] = asyncio.get_running_loop().create_future()
        self._waiting.append((sieve, answer))
        self._task = self._task or asyncio.create_task(self._make_passes())
        return answer

    async def _make_passes(self) -> None:
        while waiting := [one for one in self._waiting if not one[1].done()]:
            batch, self._waiting = waiting[:_MOST_IN_A_PASS], waiting[_MOST_IN_A_PASS:]
            work = asyncio.to_thread(self._scan, [sieve for sieve, _ in batch])
            (results,) = await asyncio.gather(work, return_exceptions=True)
            for number, (_, answer) in enumerate(batch):
                if answer.done():
                    continue
                if isinstance(results, BaseException):
                    answer.set_exception(results)
                else:
                    answer.set_result(results[number])
        self._task = None
