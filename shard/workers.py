"""Threads for long work, which give way to the event loops that answer short queries."""

import contextlib
import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

_NICER = 10


def background_workers(count: int, name: str) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(count, name, initializer=_give_way)


def _give_way() -> None:
    """Only on Linux does a thread have a priority of its own."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            thread = threading.get_native_id()
            os.setpriority(
                os.PRIO_PROCESS, thread, os.getpriority(os.PRIO_PROCESS, thread) + _NICER
            )
