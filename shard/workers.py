"""Threads for long work, which give way to the event loops that answer short queries."""

import asyncio
import contextlib
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from queue import SimpleQueue
from typing import Any, ParamSpec, TypeVar

_P = ParamSpec("_P")
_T = TypeVar("_T")

_NICER = 10


def background_workers(count: int, name: str) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(count, name, initializer=_give_way)


class QueryWorkers:
    """An executor's futures and locks take a tenth as long as a typical aggregation does."""

    def __init__(self, count: int) -> None:
        self._jobs: SimpleQueue[tuple[asyncio.Future[Any], Callable[[], Any]] | None] = (
            SimpleQueue()
        )
        self._threads = [
            threading.Thread(None, self._work, "query", daemon=True) for _ in range(count)
        ]
        for thread in self._threads:
            thread.start()

    def run(
        self, function: Callable[_P, _T], *args: _P.args, **options: _P.kwargs
    ) -> asyncio.Future[_T]:
        """If it is cancelled before its turn, it does not start."""
        future = asyncio.get_running_loop().create_future()
        self._jobs.put((future, partial(function, *args, **options)))
        return future

    def close(self) -> None:
        for _ in self._threads:
            self._jobs.put(None)
        for thread in self._threads:
            thread.join()

    def _work(self) -> None:
        _give_way()
        while job := self._jobs.get():
            if not job[0].cancelled():
                _perform(*job)
            del job  # An idle thread must not keep a snapshot alive.


def _perform(future: asyncio.Future[_T], function: Callable[[], _T]) -> None:
    try:
        settle = partial(future.set_result, function())
    except Exception as error:
        settle = partial(future.set_exception, error)
    with contextlib.suppress(RuntimeError):  # The loop has closed, so nobody waits.
        future.get_loop().call_soon_threadsafe(lambda: future.done() or settle())


def _give_way() -> None:
    """Only on Linux does a thread have a priority of its own."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            thread = threading.get_native_id()
            os.setpriority(
                os.PRIO_PROCESS, thread, os.getpriority(os.PRIO_PROCESS, thread) + _NICER
            )
