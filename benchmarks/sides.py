"""A server under measurement, and what its processes use."""

import shutil
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import psutil

from benchmarks.results import REFERENCE, Cpu
from scripts.servers.cluster import LocalCluster
from scripts.servers.reference import Reference
from shoal.client import Client

_QUIET_SHARE, _QUIET_SECONDS, _LONGEST_SETTLING = 0.05, 0.5, 30


@dataclass(frozen=True)
class CpuSeconds:
    total: float
    coordinator: float


@dataclass(eq=False)
class Side:
    name: str
    folder: Path
    shards: int = 1
    environment: Mapping[str, str] = field(default_factory=dict)
    _server: LocalCluster | Reference | None = field(default=None, init=False)

    @property
    def url(self) -> str:
        assert self._server is not None
        return self._server.url

    def start(self) -> None:
        """Neither side may cut a query short, by a deadline or by a cap on expanded terms."""
        if self.name != REFERENCE:
            self._server = LocalCluster(self.folder, self.shards, env=self.environment)
            return
        self.folder.mkdir(parents=True, exist_ok=True)
        self._server = Reference("--dir", str(self.folder.resolve()))
        with Client(self.url) as client:
            client.call("FT.CONFIG", "SET", "TIMEOUT", 0)
            client.call("FT.CONFIG", "SET", "MAXEXPANSIONS", 1_000_000)

    def stop(self) -> None:
        if self._server:
            self._server.stop()
            self._server = None

    def wipe(self) -> None:
        if isinstance(self._server, LocalCluster):
            self._server.kill()  # a checkpoint of data that is about to go would only cost time
        self.stop()
        shutil.rmtree(self.folder, ignore_errors=True)

    def settle(self) -> None:
        """Wait for background work to end, so that it is not charged to the next measurement."""
        deadline = time.monotonic() + _LONGEST_SETTLING
        while time.monotonic() < deadline:
            before = self.cpu_seconds().total
            time.sleep(_QUIET_SECONDS)
            if self.cpu_seconds().total - before <= _QUIET_SHARE * _QUIET_SECONDS:
                return

    def megabytes(self) -> float:
        """PSS, which shares out the pages that processes have in common."""
        return sum(float(process.memory_full_info().pss) for process in self._processes()) / 1e6

    def disk_megabytes(self) -> float:
        return sum(path.stat().st_size for path in self.folder.rglob("*") if path.is_file()) / 1e6

    def cpu_seconds(self) -> CpuSeconds:
        processes = self._processes()
        front = self._server.coordinator() if isinstance(self._server, LocalCluster) else None
        seconds = {process.pid: sum(process.cpu_times()[:2]) for process in processes}
        return CpuSeconds(sum(seconds.values()), seconds[(front or processes[0]).pid])

    def cpu_each(self, before: CpuSeconds, count: int) -> Cpu:
        after = self.cpu_seconds()
        total = 1e6 * (after.total - before.total) / count
        coordinator = 1e6 * (after.coordinator - before.coordinator) / count
        return Cpu(total, coordinator, (total - coordinator) / self.shards)

    def _processes(self) -> list[psutil.Process]:
        """RediSearch's children are the short-lived forks of its garbage collector."""
        assert self._server is not None
        root = psutil.Process(self._server.pid)
        return [root] if self.name == REFERENCE else [root, *root.children(recursive=True)]
