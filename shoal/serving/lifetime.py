"""The start and end of a serving process, with or without a supervisor."""

import contextlib
import gc
import os
import resource
import signal
import threading
from collections.abc import Callable

LIFELINE_VARIABLE = "SHOAL_LIFELINE"  # a child's end of the socket pair to its supervisor
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)

_MOST_FILES = 1 << 20


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def begin() -> Callable[[], None]:
    """Call it first, before the heavy imports. Call what it returns once the process is ready."""
    lifeline = int(os.environ.pop(LIFELINE_VARIABLE, -1))
    if lifeline >= 0:
        os.set_inheritable(lifeline, False)
        threading.Thread(target=_exit_with_supervisor, args=[lifeline], daemon=True).start()
    _allow_many_files()
    # Requests make many short-lived lists and few cycles, so the default collects far too often.
    gc.set_threshold(50_000, 20, 20)

    def ready() -> None:
        gc.freeze()  # what was imported is never scanned again
        if lifeline >= 0:
            os.write(lifeline, b"r")

    return ready


def _exit_with_supervisor(lifeline: int) -> None:
    """At once, so that the folder is free for the next start. What was acknowledged is synced."""
    with contextlib.suppress(OSError):
        os.read(lifeline, 1)
    os._exit(1)


def _allow_many_files() -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    most = _MOST_FILES if hard == resource.RLIM_INFINITY else hard
    with contextlib.suppress(ValueError, OSError):  # macOS has a lower ceiling than it reports
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, most), hard))
