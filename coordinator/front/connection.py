"""One client's socket: reading, writing, pushing back, and hanging up."""

import asyncio
import logging
import time
from typing import Any, cast

from common.errors import CommandError
from common.resp import encode
from coordinator.cluster.cluster import Cluster
from coordinator.front.access import STRANGER
from coordinator.front.front import Front
from coordinator.front.pipeline import Pipeline
from coordinator.front.requests import ProtocolError, RequestReader
from coordinator.front.session import Session

_log = logging.getLogger(__name__)

_WINDOW = 8 << 20  # of unanswered requests, past which a connection is read no further
_BURST_BYTES = 48 << 10
_STRANGER_BUFFER = 16 << 10  # for a request or for unread replies, before a login
# A client that has left looks just like one that has only finished sending, as `nc` does.
_HALF_CLOSED_SECONDS = 0.25


class Connection(asyncio.Protocol):
    session: Session
    _transport: asyncio.Transport
    _pipeline: Pipeline

    def __init__(self, front: Front, cluster: Cluster) -> None:
        self.backlog = 0  # bytes read since everything was last answered
        self._front = front
        self._cluster = cluster
        self._reader = RequestReader(front.limits)
        self._burst: list[bytes] = []
        self._idle = True
        self._paused = False
        self._congested = False
        self._ending = False  # no more requests are taken, and it closes once idle
        self._last_words = b""

    @property
    def unsent(self) -> int:
        return self._transport.get_write_buffer_size()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        front = self._front
        self._transport = cast("asyncio.Transport", transport)
        front.statistics.connections += 1
        self.session = Session(
            self._cluster,
            front,
            id=next(front.client_ids),
            address=_address(transport.get_extra_info("peername")),
            local_address=_address(transport.get_extra_info("sockname")),
            user=front.passwords.first_user,
        )
        self._pipeline = Pipeline(self.session, self._deliver)
        if len(front.connections) >= front.limits.max_clients:
            front.statistics.rejected_connections += 1
            self.end(CommandError("ERR max number of clients reached"))
        else:
            front.connections[self.session.id] = self

    def data_received(self, data: bytes) -> None:
        if self._ending:
            return
        front, size = self._front, len(data)
        front.statistics.received_bytes += size
        front.backlog += size
        self.backlog += size
        self.session.active_at = time.monotonic()
        if size < _BURST_BYTES and not self._burst:
            self._read(data)
            return
        # The rest of a bulk load comes in this same turn of the loop, and is quicker read as one.
        self._burst.append(data)
        if self.session.user is STRANGER or self._is_overfull():
            self._end_burst()
        elif len(self._burst) == 1:
            asyncio.get_running_loop().call_soon(self._end_burst)

    def eof_received(self) -> bool:
        self._end_burst()
        if self._idle or self._transport.get_extra_info("sslcontext"):
            return False
        self.end()
        asyncio.get_running_loop().call_later(_HALF_CLOSED_SECONDS, self._pipeline.abandon)
        return True

    def connection_lost(self, exc: Exception | None) -> None:
        self._end_burst()
        self._ending = True
        self._front.connections.pop(self.session.id, None)
        self._pipeline.abandon()

    def pause_writing(self) -> None:
        self._congested = True

    def resume_writing(self) -> None:
        self._congested = False

    def end(self, error: CommandError | None = None) -> None:
        """Answer what has been read, then send `error`, then close."""
        self._end_burst()
        self._ending = True
        if error:
            self._last_words = encode(error, 2)
        if self._idle:
            self._deliver(b"", True)

    def abort(self) -> None:
        self._ending = True
        self._front.connections.pop(self.session.id, None)
        self._transport.abort()

    def _end_burst(self) -> None:
        burst, self._burst = self._burst, []
        if burst and not self._ending:
            self._reader.hold(burst[:-1])
            self._read(burst[-1])

    def _read(self, data: bytes) -> None:
        reader = self._reader
        self._pipeline.submit(reader.feed(data))
        if self.session.user is STRANGER and reader.promised > _STRANGER_BUFFER:
            reader.error = ProtocolError("too big request before AUTH")
        if reader.error:
            self._front.statistics.protocol_errors += 1
            self.end(CommandError(f"ERR Protocol error: {reader.error}"))
        elif self.backlog and self._is_overfull() and not self._transport.is_closing():
            self._paused = True
            self._transport.pause_reading()

    def _is_overfull(self) -> bool:
        return self.backlog > _WINDOW or self._front.backlog > self._front.limits.max_backlog

    def _deliver(self, replies: bytes, idle: bool) -> None:
        self._idle = idle
        if idle:
            self._front.backlog -= self.backlog
            self.backlog = 0
        transport = self._transport
        if transport.is_closing():
            return
        if replies:
            if self._congested and self._reads_too_slowly():
                self.abort()
                return
            self._front.statistics.sent_bytes += len(replies)
            transport.write(replies)
        if idle and (self._ending or self.session.quitting):
            transport.write(self._last_words)
            transport.close()
        elif idle and self._paused:
            self._paused = False
            transport.resume_reading()

    def _reads_too_slowly(self) -> bool:
        """Pushing back is no option: most clients send a whole pipeline before they read."""
        session = self.session
        limit = self._front.limits.max_output_buffer
        if self.unsent <= (_STRANGER_BUFFER if session.user is STRANGER else limit):
            return False
        self._front.statistics.slow_readers += 1
        _log.warning(
            "Closed client %s, which left %d bytes of replies unread (max-output-buffer is %d)",
            session.address,
            self.unsent,
            limit,
        )
        return True


def _address(address: Any) -> str:
    if not address:  # the peer is gone already
        return "?:0"
    host, port = address[:2]
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
