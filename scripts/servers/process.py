"""A server as a child process, with its output in a log file."""

import contextlib
import os
import re
import socket
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

import psutil

CHECKOUT = Path(__file__).resolve().parents[2]
SHOAL = (sys.executable, "-P", "-m", "shoal")  # -P: the working directory must not shadow ours

_START_SECONDS = 600  # a first start compiles the kernels, perhaps on a busy machine
_STOP_SECONDS = 60


class StartError(Exception):
    """A server exited or hung before it was ready. The message holds its output."""


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def checkout_environment(extra: Mapping[str, str] | None = None) -> dict[str, str]:
    """Variables that make `SHOAL` run this checkout, whatever the caller has set or installed."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("SHOAL_")}
    variables = inherited | dict(extra or {})
    paths = [str(CHECKOUT), *filter(None, [variables.get("PYTHONPATH")])]
    return variables | {"PYTHONPATH": os.pathsep.join(paths)}


def has_ended(process: psutil.Process) -> bool:
    """An orphan stays a zombie where the first process reaps none, as in many containers."""
    try:
        return not process.is_running() or (
            process.status() == psutil.STATUS_ZOMBIE and process.num_threads() <= 1
        )
    except psutil.NoSuchProcess:
        return True


class ServerProcess:
    def __init__(
        self, command: Sequence[str], log: Path, env: Mapping[str, str] | None = None
    ) -> None:
        self._log = log
        log.parent.mkdir(parents=True, exist_ok=True)
        with log.open("ab") as output:
            self._log_start = output.tell()
            self.popen = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                cwd=log.parent,
                env=checkout_environment(env),
            )
        self.pid = self.popen.pid

    def output(self) -> str:
        return self._log.read_bytes()[self._log_start :].decode(errors="replace")

    def wait_for(self, pattern: str) -> re.Match[str]:
        deadline = time.monotonic() + _START_SECONDS
        try:
            while not (found := re.search(pattern, self.output())):
                if self.popen.poll() is not None or time.monotonic() > deadline:
                    raise StartError(self.output())
                time.sleep(0.01)
        except BaseException:
            self.kill()
            raise
        return found

    def children(self) -> list[psutil.Process]:
        if self.popen.poll() is not None:
            return []
        return psutil.Process(self.pid).children(recursive=True)

    def stop(self) -> int:
        """End it as an operator would, and give its exit status."""
        self.popen.terminate()
        try:
            return self.popen.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self.kill()
            raise

    def kill(self) -> None:
        """kill -9 it and all that it started."""
        children = self.children()
        self.popen.kill()
        for child in children:
            with contextlib.suppress(psutil.NoSuchProcess):
                child.kill()
        self.popen.wait()
        while not all(map(has_ended, children)):
            time.sleep(0.01)
