"""The start and end of a serving process, with or without a supervisor."""

import contextlib
import gc
import os
import resource
import signal
from collections.abc import Callable

from common.memory import tune_allocator
from shoal.serving.lifeline import LIFELINE, LIFELINE_VARIABLE

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)

_MOST_FILES = 1 << 20


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def begin() -> Callable[[], None]:
    """Call it first, before the heavy imports. Call what it returns once the process is ready."""
    tune_allocator()
    if descriptor := os.environ.pop(LIFELINE_VARIABLE, None):
        LIFELINE.hold(int(descriptor))
    _allow_many_files()
    # Requests make many short-lived lists and few cycles, so the default collects far too often.
    gc.set_threshold(50_000, 20, 20)

    def ready() -> None:
        gc.freeze()  # what was imported is never scanned again
        LIFELINE.tell("ready")

    return ready


def _allow_many_files() -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    most = _MOST_FILES if hard == resource.RLIM_INFINITY else hard
    with contextlib.suppress(ValueError, OSError):  # macOS has a lower ceiling than it reports
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, most), hard))
