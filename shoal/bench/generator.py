"""Sends requests that are already encoded over many connections, and times the replies.

    requests = itertools.cycle([Request(pack([command("PING")]))])
    measurement = run(url, requests, Pace(clients=16, seconds=1))

A connection has one request in flight. In a closed loop, the next leaves as the reply arrives. At a
fixed rate, each has an intended send time and its latency counts from then, so a server that stalls
is charged for the requests that it held up.

The generator often shares its cores with the server, so it is one `select` loop and no more.
`select` also wakes to the microsecond, where an event loop's timers would add a millisecond.
"""

import math
import select
import socket
import ssl
import struct
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from threading import Event
from time import perf_counter
from typing import NamedTuple

from shoal.client import Client, ReplyError, UnreachableError

MAX_CLIENTS = 900  # select takes descriptors below 1,024


class Request(NamedTuple):
    payload: bytes
    label: str = ""
    replies: int = 1  # more for a pipeline, which is timed as one request


@dataclass(frozen=True)
class Pace:
    clients: int = 1
    seconds: float = math.inf  # the run also ends when the requests do
    rate: float | None = None  # requests a second, or None for a closed loop
    timeout: float = 60.0


@dataclass
class Measurement:
    """Latencies are in seconds, by label, and only of requests that succeeded."""

    latencies: defaultdict[str, "array[float]"] = field(
        default_factory=lambda: defaultdict(lambda: array("d"))
    )
    errors: Counter[tuple[str, str]] = field(default_factory=Counter)  # by label and message
    seconds: float = 0.0  # until the last reply
    unsent: int = 0  # due at a fixed rate, but every connection was still busy at the end

    @property
    def succeeded(self) -> int:
        return sum(map(len, self.latencies.values()))


@dataclass(slots=True)
class _Flight:
    client: Client
    label: str
    since: float
    awaited: int
    error: str | None = None


def run(
    url: str, requests: Iterable[Request], pace: Pace, stop: Event | None = None
) -> Measurement:
    """Setting `stop` ends the run early, once the replies that are owed have come."""
    pool = _Pool(url, pace.timeout)
    try:
        for _ in range(pace.clients):
            pool.connect()
        _drive(pool, requests, pace, stop or Event())
    finally:
        pool.close()
    return pool.measurement


def _drive(pool: "_Pool", requests: Iterable[Request], pace: Pace, stop: Event) -> None:
    remaining = iter(requests)
    start = now = perf_counter()
    end, sent = start + pace.seconds, 0
    while now < end and not stop.is_set() and (pool.idle or pool.busy):
        due = start + sent / pace.rate if pace.rate else now
        if not pool.idle:
            pool.collect(min(end - now, pace.timeout))
        elif due > now:
            pool.collect(min(min(due, end) - now, pace.timeout))
        elif request := next(remaining, None):
            pool.send(request, due)
            sent += 1
        else:
            break
        now = perf_counter()
    if pace.rate and not pool.idle:
        pool.measurement.unsent = max(0, int((min(now, end) - start) * pace.rate) - sent)
    while pool.busy:
        pool.collect(pace.timeout)
    pool.measurement.seconds = perf_counter() - start


class _Pool:
    def __init__(self, url: str, timeout: float) -> None:
        self.url = url
        self.timeout = timeout
        self.idle: list[Client] = []
        self.busy: dict[int, _Flight] = {}  # by descriptor
        self.measurement = Measurement()

    def connect(self) -> None:
        client = Client(self.url, self.timeout)
        if not isinstance(client.socket, ssl.SSLSocket):
            # Python's timeout costs a poll before every send and receive. The kernel's is free.
            client.socket.settimeout(None)
            timeval = struct.pack("ll", *divmod(math.ceil(self.timeout * 1e6), 1_000_000))
            client.socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDTIMEO, timeval)
        self.idle.append(client)

    def send(self, request: Request, since: float) -> None:
        client = self.idle.pop()
        flight = self.busy[client.socket.fileno()] = _Flight(
            client, request.label, since, request.replies
        )
        try:
            client.send(request.payload)
        except UnreachableError as error:
            self._abandon(flight, str(error))

    def collect(self, seconds: float) -> None:
        """Wait for replies, no longer than `seconds`."""
        ready, _, _ = select.select(self.busy, (), (), seconds)
        for descriptor in ready:
            self._read(self.busy[descriptor])
        if not ready:
            overdue = perf_counter() - self.timeout
            for flight in [flight for flight in self.busy.values() if flight.since <= overdue]:
                self._abandon(flight, f"No reply within {self.timeout:g} s")

    def close(self) -> None:
        for client in self.idle + [flight.client for flight in self.busy.values()]:
            client.close()

    def _read(self, flight: _Flight) -> None:
        try:
            replies = flight.client.read()
        except UnreachableError as error:
            self._abandon(flight, str(error))
            return
        for reply in replies:
            if type(reply) is ReplyError:
                flight.error = str(reply)
        flight.awaited -= len(replies)
        if flight.awaited > 0:
            return
        if flight.error is None:
            self.measurement.latencies[flight.label].append(perf_counter() - flight.since)
        else:
            self.measurement.errors[flight.label, flight.error] += 1
        del self.busy[flight.client.socket.fileno()]
        self.idle.append(flight.client)

    def _abandon(self, flight: _Flight, reason: str) -> None:
        """The connection is replaced if the server takes one. With none left, the run ends."""
        self.measurement.errors[flight.label, reason] += 1
        del self.busy[flight.client.socket.fileno()]
        flight.client.close()
        with suppress(UnreachableError):
            self.connect()
