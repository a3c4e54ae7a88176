"""The scratch memory that the search kernel runs in. Pages that are never touched cost nothing."""

import threading
from collections.abc import Callable

import numpy as np

from common.errors import CommandError
from common.jit.define import Int64s
from shard.kernels.program import NO_ROOM

KEPT_WORDS = 1 << 20
_MOST_WORDS = 1 << 30
_threads = threading.local()


def kept_work() -> Int64s:
    """This thread's own workspace."""
    if not hasattr(_threads, "work"):
        _threads.work = np.empty(KEPT_WORDS, np.int64)
    work: Int64s = _threads.work
    return work


def with_room(attempt: Callable[[Int64s], int]) -> tuple[int, Int64s]:
    """Run a kernel in ever larger workspaces until it fits. Returns its result and the last one."""
    work = kept_work()
    while (result := attempt(work)) == NO_ROOM:
        if len(work) >= _MOST_WORDS:
            raise CommandError("The query needs more than 8 GiB of working memory on one shard")
        work = np.empty(4 * len(work), np.int64)
    return result, work
