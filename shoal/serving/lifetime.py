"""The start and end of a serving process, with or without a supervisor."""

import contextlib
import gc
import os
import resource
import signal
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future

from common.memory import tune_allocator

LIFELINE_VARIABLE = "SHOAL_LIFELINE"  # a child's end of the socket pair to its supervisor
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)

_MOST_FILES = 1 << 20


class Lifeline:
    """A child's end of the socket pair to its supervisor. Each message is a line."""

    def __init__(self) -> None:
        self._descriptor = -1
        self._questions: deque[Future[str]] = deque()

    @property
    def is_held(self) -> bool:
        return self._descriptor >= 0

    def hold(self, descriptor: int) -> None:
        self._descriptor = descriptor
        os.set_inheritable(descriptor, False)
        threading.Thread(target=self._listen, daemon=True).start()

    def tell(self, message: str) -> None:
        if self.is_held:
            os.write(self._descriptor, f"{message}\n".encode())

    def ask(self, question: str) -> Future[str]:
        answer: Future[str] = Future()
        answer.set_running_or_notify_cancel()
        self._questions.append(answer)
        self.tell(question)
        return answer

    def _listen(self) -> None:
        """Exit at once with the supervisor, so that the folder is free for the next start."""
        with contextlib.suppress(OSError), open(self._descriptor, "rb", 0, closefd=False) as lines:
            for line in lines:
                self._questions.popleft().set_result(line.decode().strip())
        os._exit(1)  # What was acknowledged is synced.


LIFELINE = Lifeline()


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
