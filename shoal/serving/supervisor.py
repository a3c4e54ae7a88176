"""Keeps a coordinator and its shards running as child processes.

Each child holds one end of a socket pair. It writes there once it is ready, and it exits when the
other end closes, so none outlives a supervisor that was killed. The supervisor in turn learns of a
child's death from its own end.
"""

import contextlib
import logging
import os
import selectors
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from shoal.serving.lifetime import LIFELINE_VARIABLE, STOP_SIGNALS

_log = logging.getLogger(__name__)

_LONGEST_PAUSE = 10.0
_STOP_SECONDS = 30


@dataclass(eq=False)
class Child:
    name: str
    arguments: Sequence[str]
    process: subprocess.Popen[bytes] | None = None
    ready: bool = False
    start_at: float = 0.0  # by time.monotonic
    pause: float = 0.0  # before its next start. It grows while the child dies without getting ready


class Supervisor:
    def __init__(self, coordinator: Child, shards: Sequence[Child]) -> None:
        self._coordinator = coordinator
        self._shards = shards
        # The children import from exactly where this process does.
        self._env = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
        self._selector = selectors.DefaultSelector()
        self._serving = False

    def run(self, on_ready: Callable[[], None]) -> int:
        """Supervise until a signal comes, or a child refuses to start. Gives the exit status."""
        wake, signals = socket.socketpair()
        wake.setblocking(False)
        signal.set_wakeup_fd(wake.fileno())
        for number in STOP_SIGNALS:
            signal.signal(number, lambda *_: None)
        self._selector.register(signals, selectors.EVENT_READ)
        try:
            return self._supervise(on_ready)
        finally:
            # The coordinator goes first, so that the commands it has accepted can finish.
            _stop([self._coordinator])
            _stop(self._shards)

    def _supervise(self, on_ready: Callable[[], None]) -> int:
        children = [*self._shards, self._coordinator]
        while True:
            for child in children:
                if child.process is None and child.start_at <= time.monotonic():
                    self._start(child)
            pauses = [each.start_at - time.monotonic() for each in children if not each.process]
            for key, _ in self._selector.select(min(pauses, default=None)):
                if key.data is None:
                    return 0
                if os.read(key.fd, 1):
                    key.data.ready = True
                elif (status := self._reap(key)) > 0 and not self._serving:
                    return status  # The child has said why.
                else:
                    _schedule_restart(key.data, status)
            if self._coordinator.ready and not self._serving:
                self._serving = True
                on_ready()

    def _start(self, child: Child) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            child.process = subprocess.Popen(
                [sys.executable, "-P", "-m", "shoal", *child.arguments],
                stdin=subprocess.DEVNULL,
                env=self._env | {LIFELINE_VARIABLE: str(theirs.fileno())},
                pass_fds=[theirs.fileno()],
                process_group=0,  # Ctrl-C reaches only the supervisor, which stops them in order
            )
        self._selector.register(ours.detach(), selectors.EVENT_READ, child)

    def _reap(self, key: selectors.SelectorKey) -> int:
        self._selector.unregister(key.fd)
        os.close(key.fd)
        process, key.data.process = key.data.process, None
        return int(process.wait())


def _schedule_restart(child: Child, status: int) -> None:
    child.pause = 0.0 if child.ready else min(2 * child.pause + 0.05, _LONGEST_PAUSE)
    child.start_at = time.monotonic() + child.pause
    child.ready = False
    cause = f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"
    _log.warning("%s %s, and will be started again", child.name, cause)


def _stop(children: Sequence[Child]) -> None:
    running = [(child, child.process) for child in children if child.process]
    for child, process in running:
        # One that is not ready has accepted nothing, and may not be listening for signals yet.
        process.send_signal(signal.SIGTERM if child.ready else signal.SIGKILL)
        process.send_signal(signal.SIGCONT)
    deadline = time.monotonic() + _STOP_SECONDS
    for child, process in running:
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(deadline - time.monotonic())
        if process.returncode is None:
            _log.warning("%s did not stop in %d s, and is killed", child.name, _STOP_SECONDS)
            process.kill()
            process.wait()
