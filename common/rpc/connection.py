"""An HTTP/2 connection that carries one gRPC call at a time.

The h2 library keeps the protocol's state: settings, headers, pings and resets. The frames that come
with every message, DATA and WINDOW_UPDATE, go around it, so flow control is done here.
"""

import asyncio
import struct
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Protocol, TypeVar, cast

from h2 import events
from h2.config import H2Configuration
from h2.connection import H2Connection
from h2.exceptions import H2Error
from h2.settings import SettingCodes

Headers = Mapping[bytes, bytes]
Data = bytes | memoryview
_D = TypeVar("_D", bound=Data)

CONTENT_TYPE = (b"content-type", b"application/grpc")
SILENT = "it does not answer"

_FRAME = struct.Struct(">IBI")  # its size << 8 | its type, its flags, and its stream
_PREFIX = struct.Struct(">BI")  # of a message: whether it is compressed, and its size
_DATA, _WINDOW_UPDATE = 0, 8
_END_STREAM, _PADDED = 1, 8
_PREFACE_SIZE = 24
_FIRST_WINDOW, _WIDEST_WINDOW = 2**16 - 1, 2**31 - 1
_LARGEST_FRAME = 2**24 - 1
_LARGEST_STRANGE_FRAME = 2**16  # for any but the open call's, whose peer has shown the secret
_REFILL_BYTES = 2**28
_WORTH_NO_COPY = 2**16
_TICK_SECONDS = 1.0


class Receiver(Protocol):
    def receive(self, message: memoryview) -> None: ...

    def resume(self) -> None:
        """The connection is no longer congested."""

    def end(self, why: str) -> None: ...


class Connection(asyncio.Protocol):
    _transport: asyncio.Transport

    def __init__(self, is_client: bool, patience: int) -> None:
        """A peer that is silent for `patience` seconds, though pinged, is frozen or cut off."""
        self.is_congested = False
        self.h2 = H2Connection(H2Configuration(client_side=is_client))
        self._patience = patience
        self._silence = 0  # in ticks, so that a stall of this process is not blamed on the peer
        self._ticker: asyncio.TimerHandle | None = None
        self._receiver: Receiver | None = None
        self._stream = 0
        self._preface = 0 if is_client else _PREFACE_SIZE  # bytes of it that are still to come
        self._frames = _Pieces()
        self._message = _Pieces()
        self._unrefilled = 0
        self._window = self._first_window = _FIRST_WINDOW  # the connection's, and a new call's
        self._largest_frame = self.h2.remote_settings.max_frame_size
        self._stream_credit = 0  # what its window has gained or lost since the call began
        self._blocked: deque[memoryview] = deque()
        self._is_paused = False

    @property
    def is_closed(self) -> bool:
        return self._transport.is_closing()

    def on_headers(self, stream: int, headers: Headers) -> None:
        raise NotImplementedError

    def attach(self, stream: int, receiver: Receiver) -> None:
        self._stream, self._receiver = stream, receiver

    def send(self, *parts: bytes) -> None:
        """One message, which is these end to end."""
        size = sum(map(len, parts))
        if self._blocked or _PREFIX.size + size > self._room():
            self._blocked.append(memoryview(b"".join((_PREFIX.pack(0, size), *parts))))
            self._unblock()
        elif self._receiver:
            self._stream_credit -= _PREFIX.size + size
            self.send_on(self._stream, size, parts)

    def send_on(self, stream: int, size: int, parts: Sequence[bytes]) -> None:
        """A message that is known to fit."""
        self._window -= _PREFIX.size + size
        header = _FRAME.pack(_PREFIX.size + size << 8, 0, stream) + _PREFIX.pack(0, size)
        if size < _WORTH_NO_COPY:
            self._write(b"".join((header, *parts)))
        elif not self._transport.is_closing():
            self._transport.writelines((header, *parts))

    def flush_control(self) -> None:
        if data := self.h2.data_to_send():
            self._write(data)

    def close(self, why: str) -> None:
        receiver, self._receiver = self._receiver, None
        self._blocked.clear()
        self._transport.abort()
        if self._ticker:
            self._ticker.cancel()
        if receiver:
            receiver.end(why)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast("asyncio.Transport", transport)
        self.h2.initiate_connection()
        self.h2.update_settings(
            {
                SettingCodes.INITIAL_WINDOW_SIZE: _WIDEST_WINDOW,
                SettingCodes.MAX_FRAME_SIZE: _LARGEST_FRAME,
            }
        )
        self.flush_control()
        self._grant(0, _WIDEST_WINDOW - _FIRST_WINDOW)
        self._ticker = asyncio.get_running_loop().call_later(_TICK_SECONDS, self._tick)

    def connection_lost(self, exc: Exception | None) -> None:
        self.close("it closed the connection")

    def pause_writing(self) -> None:
        self._is_paused = self.is_congested = True
        if not self._stream:  # A stranger must not make this process hold its unread answers.
            self.close("it does not read")

    def resume_writing(self) -> None:
        self._is_paused = False
        self._unblock()

    def data_received(self, data: bytes) -> None:
        self._silence = 0
        try:
            if self._preface:
                self.h2.receive_data(data[: self._preface])
                data, self._preface = data[self._preface :], max(0, self._preface - len(data))
            if data := self._frames.joined(data):
                self._read_frames(data)
        except H2Error:
            self.close("it does not speak gRPC")

    def _read_frames(self, data: bytes) -> None:
        at, end = 0, _FRAME.size
        while end <= len(data) and not self.is_closed:
            word, flags, stream = _FRAME.unpack_from(data, at)
            size, kind, is_ours = word >> 8, word & 255, stream == self._stream > 0
            if size > _LARGEST_STRANGE_FRAME and not (is_ours and kind == _DATA):
                raise H2Error
            if (end := end + size) > len(data):
                break
            if kind == _DATA:
                self._read_data(memoryview(data)[end - size : end], flags, stream, is_ours)
            elif kind == _WINDOW_UPDATE:
                credit = int.from_bytes(data[end - size : end]) % 2**31
                self._window += 0 if stream else credit
                self._stream_credit += credit if is_ours else 0
                self._unblock()
            else:
                self._read_control(data[at:end])
            at, end = end, end + _FRAME.size
        self._frames.keep(data[at:], end - len(data))

    def _read_data(self, data: memoryview, flags: int, stream: int, is_ours: bool) -> None:
        self._unrefilled += len(data)
        if self._unrefilled >= _REFILL_BYTES:
            for refilled in {0, self._stream}:
                self._grant(refilled, self._unrefilled)
            self._unrefilled = 0
        if flags & _PADDED and data:
            data = data[1 : len(data) - data[0]]
        if is_ours and (whole := self._message.joined(data)):
            self._read_messages(memoryview(whole))
        if flags & _END_STREAM:
            self._read_control(_FRAME.pack(_DATA, _END_STREAM, stream))

    def _read_messages(self, data: memoryview) -> None:
        at, end = 0, _PREFIX.size
        while end <= len(data) and self._receiver:
            is_compressed, size = _PREFIX.unpack_from(data, at)
            if is_compressed:
                raise H2Error
            if (end := end + size) > len(data):
                break
            self._receiver.receive(data[end - size : end])
            at, end = end, end + _PREFIX.size
        self._message.keep(data[at:], end - len(data))

    def _read_control(self, frame: bytes) -> None:
        happened = self.h2.receive_data(frame)
        self.flush_control()  # New settings hold only once they have been acknowledged.
        for event in happened:
            if isinstance(event, _HEADERS):
                self.on_headers(event.stream_id, dict(event.headers))
            elif isinstance(event, events.RemoteSettingsChanged):
                self._first_window = self.h2.remote_settings.initial_window_size
                self._largest_frame = self.h2.remote_settings.max_frame_size
                self._unblock()
            elif isinstance(event, events.ConnectionTerminated) or (
                isinstance(event, _ENDINGS) and event.stream_id == self._stream
            ):
                self.close("it ended the call")
        self.flush_control()

    def _room(self) -> int:
        """For the next frame."""
        return min(self._window, self._first_window + self._stream_credit, self._largest_frame)

    def _unblock(self) -> None:
        while self._blocked and (room := self._room()) > 0:
            part, rest = self._blocked[0][:room], self._blocked.popleft()[room:]
            self._window -= len(part)
            self._stream_credit -= len(part)
            self._write(_FRAME.pack(len(part) << 8, 0, self._stream) + part)
            if rest:
                self._blocked.appendleft(rest)
        was_congested, self.is_congested = self.is_congested, self._is_paused or bool(self._blocked)
        if was_congested and not self.is_congested and self._receiver:
            self._receiver.resume()

    def _grant(self, stream: int, size: int) -> None:
        self._write(_FRAME.pack(4 << 8 | _WINDOW_UPDATE, 0, stream) + size.to_bytes(4))

    def _write(self, data: bytes) -> None:
        if not self._transport.is_closing():
            self._transport.write(data)

    def _tick(self) -> None:
        self._ticker = asyncio.get_running_loop().call_later(_TICK_SECONDS, self._tick)
        self._silence += 1
        if self._silence > self._patience:
            self.close(SILENT)
        elif self._silence > 1:
            self.h2.ping(bytes(8))
            self.flush_control()


_HEADERS = (events.RequestReceived, events.ResponseReceived, events.TrailersReceived)
_ENDINGS = (events.StreamEnded, events.StreamReset)


class _Pieces:
    """The start of something that has not all arrived. It is joined up once, when it has."""

    def __init__(self) -> None:
        self._pieces: list[Data] = []
        self._missing = 0

    def keep(self, piece: Data, missing: int) -> None:
        if piece:
            self._pieces, self._missing = [piece], missing

    def joined(self, data: _D) -> _D | bytes:
        """Empty while more is needed."""
        if not self._pieces:
            return data
        self._pieces.append(data)
        self._missing -= len(data)
        if self._missing > 0:
            return b""
        pieces, self._pieces = self._pieces, []
        return b"".join(pieces)
