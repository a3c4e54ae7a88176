"""Clients that keep writing and searching through a failure, and check every answer."""

import itertools
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from tests.support.waiting import wait_until
from tests.support.wire import ErrorReply, Wire

CREATE = ("FT.CREATE", "load", "PREFIX", 1, "load:", "SCHEMA", "owner", "TAG", "t", "TEXT")
_WRITES_A_ROUND = 24  # enough to reach every shard
_PATIENCE = 30


class Client:
    """Repeats each round until it is acknowledged, so it knows exactly what must be found."""

    def __init__(self, name, ports, stopping):
        self.name = name
        self.keys = set()
        self.finished = [time.monotonic()]  # when each round was
        self.last_error = None
        self._ports = itertools.cycle(ports)
        self._stopping = stopping
        self._wire = None

    def run(self):
        removable = []
        try:
            for number in itertools.count():
                added = [f"load:{self.name}:{number}:{n}".encode() for n in range(_WRITES_A_ROUND)]
                writes = [("HSET", key, "owner", self.name, "t", f"w{number % 7}") for key in added]
                _, attempts = self._insist(writes + [("DEL", key) for key in removable])
                self.keys = self.keys.union(added).difference(removable)
                # A write whose outcome was unknown may yet arrive, and would undo a later delete.
                removable = added[2:] if attempts == 1 else []
                self._check()
                self.finished.append(time.monotonic())
                if self._stopping.wait(0.02):
                    return
        finally:
            self._disconnect()

    def _check(self):
        search = ("FT.SEARCH", "load", f"@owner:{{{self.name}}}", "NOCONTENT", "LIMIT", 0, 10**6)
        [(total, *found)], _ = self._insist([search])
        assert not self.keys - set(found), "acknowledged writes are missing"
        assert not set(found) - self.keys, "deleted documents are found"
        assert total == len(found) == len(self.keys), "documents are counted twice"

    def _insist(self, commands):
        """An error is an honest answer while a node is away. Anything else must be right."""
        deadline = time.monotonic() + _PATIENCE
        attempt = 0
        while True:
            attempt += 1
            try:
                self._wire = self._wire or Wire(next(self._ports))
                replies = self._wire.pipeline(commands)
                errors = [reply for reply in replies if isinstance(reply, ErrorReply)]
                if not errors:
                    return replies, attempt
                self.last_error = errors[0]
            except OSError as error:
                self.last_error = error
                self._disconnect()
            assert time.monotonic() < deadline, f"service did not resume: {self.last_error!r}"
            time.sleep(0.1)

    def _disconnect(self):
        if self._wire:
            self._wire.close()
        self._wire = None


class Load:
    """Two clients, which start on different coordinators if there are several."""

    def __init__(self, name, ports):
        self._stopping = threading.Event()
        self.clients = [
            Client(f"{name}{n}", order, self._stopping)
            for n, order in enumerate((ports, ports[::-1]))
        ]

    def __enter__(self):
        self._pool = ThreadPoolExecutor()
        self._runs = [self._pool.submit(client.run) for client in self.clients]
        return self

    def __exit__(self, *exception):
        self._stopping.set()
        self._pool.shutdown()
        for run in self._runs:
            run.result()

    def await_rounds(self, count=10):
        """Wait until each client has done this many more rounds."""
        goals = [len(client.finished) + count for client in self.clients]

        def reached():
            assert not any(run.done() for run in self._runs), "a client has stopped"
            return all(len(c.finished) >= n for c, n in zip(self.clients, goals, strict=True))

        wait_until(reached, timeout=2 * _PATIENCE)

    def longest_stall(self):
        """The longest that a client went without finishing a round, in seconds."""
        rounds = (itertools.pairwise(client.finished) for client in self.clients)
        return max(after - before for before, after in itertools.chain.from_iterable(rounds))
