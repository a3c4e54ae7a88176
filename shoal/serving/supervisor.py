"""Keeps a coordinator and its shards running as child processes.

Each child holds one end of a socket pair. It writes there once it is ready, and it exits when the
other end closes, so none outlives a supervisor that was killed. The supervisor in turn learns of a
child's death from its own end. There the coordinator also asks for shards when it rebalances.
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

import click

from shoal.serving.lifeline import LIFELINE_VARIABLE
from shoal.serving.lifetime import STOP_SIGNALS
from shoal.serving.local_shards import LocalShards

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
    def __init__(self, coordinator_flags: Sequence[str], local: LocalShards) -> None:
        self._coordinator = Child("The coordinator", ())
        self._coordinator_flags = coordinator_flags
        self._local = local
        self._shards: list[Child] = []
        self._addresses: list[str] = []
        # The children import from exactly where this process does.
        self._env = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
        self._selector = selectors.DefaultSelector()
        self._serving = False
        self._run_shards(local.folder.shards_to_run())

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
        while True:
            children = [*self._shards, self._coordinator]
            for child in children:
                if child.process is None and child.start_at <= time.monotonic():
                    self._start(child)
            pauses = [each.start_at - time.monotonic() for each in children if not each.process]
            for key, _ in self._selector.select(min(pauses, default=None)):
                if key.data is None:
                    return 0
                if lines := _read_lines(key.fd):
                    for line in lines:
                        self._hear(key, *line.split())
                elif key.data is not self._coordinator and key.data not in self._shards:
                    self._reap(key)
                elif (status := self._reap(key)) > 0 and not self._serving:
                    return status  # The child has said why.
                else:
                    _schedule_restart(key.data, status)
            if self._coordinator.ready and not self._serving:
                self._serving = True
                on_ready()

    def _hear(self, key: selectors.SelectorKey, word: str, count: str = "") -> None:
        if word == "ready":
            key.data.ready = True
        elif word == "release":
            self._release(int(count))
        else:
            with contextlib.suppress(ConnectionError):
                os.write(key.fd, f"{self._provide(int(count))}\n".encode())

    def _provide(self, count: int) -> str:
        try:
            self._local.folder.want(count)
            self._run_shards(max(count, len(self._shards)))
        except (OSError, click.ClickException) as error:
            return f"!cannot start more shards: {error}"
        return ",".join(self._addresses)

    def _release(self, count: int) -> None:
        """The last folder goes first, so that a crash never leaves a gap."""
        _stop(self._shards[count:])
        for number in reversed(range(count, len(self._shards))):
            self._local.folder.remove_shard(number)
        self._run_shards(count)

    def _run_shards(self, count: int) -> None:
        del self._shards[count:], self._addresses[count:]
        for number in range(len(self._shards), count):
            address, arguments = self._local.prepare(number)
            self._addresses.append(address)
            self._shards.append(Child(f"Shard {number}", arguments))
        self._coordinator.arguments = [
            *("coordinator", "--shards", ",".join(self._addresses)),
            *("--rebalance-to", str(self._local.folder.shard_count), *self._coordinator_flags),
        ]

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


def _read_lines(descriptor: int) -> list[str]:
    """Each is short and written at once, so none comes in parts. There are none at the end."""
    try:
        return os.read(descriptor, 1 << 16).decode().splitlines()
    except ConnectionError:
        return []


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
