"""Turns a client's bytes into requests, and refuses one that is too large from its header alone.

hiredis's reader is not used here: it allocates for whatever count an array claims, so a dozen
bytes could stall the coordinator. Most requests hold no line break, so they are cut out with one
`split`, and hiredis packs each again to prove the cut right. The rest are read header by header.
A bulk load's HSETs are not cut up at all: see coordinator/keys/hash_runs.py.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, cast

import hiredis

from common.arguments import parse_integer
from common.errors import shown
from coordinator.front.inline import split_inline
from coordinator.front.limits import Limits
from coordinator.keys.hash_runs import HashRun, scan_hash_run

Request: TypeAlias = list[bytes]

_pack = cast("Callable[[tuple[bytes, ...]], bytes]", hiredis.pack_command)
_LINES = {b"*%d" % count: 2 * count + 1 for count in range(1, 1025)}  # by a request's header
_LONGEST_HEADER = 32
_BULK_LOAD_BYTES = 2048  # A read of less is quicker the plain way.
_LONGEST_IN_A_RUN = 128 << 10  # An unfinished one is scanned again with each read.
_HSET = re.compile(rb"\*\d+\r\n\$4\r\nHSET", re.IGNORECASE)
_ARRAY, _BULK = b"*$"


class ProtocolError(Exception):
    """The stream cannot be read any further."""


class RequestReader:
    def __init__(self, limits: Limits) -> None:
        self.error: ProtocolError | None = None  # follows the last request that `feed` gave
        self._limits = limits
        # A request this short is within every limit, as an argument takes six bytes or more.
        self._surely_allowed = min(
            limits.max_argument_size, limits.max_request_size, 6 * limits.max_arguments
        )
        self._chunks: list[bytes] = []  # received but not yet read
        self._missing = 0  # bytes that must arrive before reading is worth another try
        self._request: Request = []
        self._remaining = 0  # arguments that `_request` still lacks
        self._size = 0

    @property
    def promised(self) -> int:
        """The least size that the unfinished request will have."""
        buffered = sum(map(len, self._chunks)) + max(self._missing, 0)
        return self._size + 6 * self._remaining + buffered

    def hold(self, pieces: Sequence[bytes]) -> None:
        """Take in bytes that the next `feed` will read with its own."""
        self._chunks += pieces
        self._missing -= sum(map(len, pieces))

    def feed(self, data: bytes) -> Sequence[Request | HashRun]:
        """The requests that `data` completes."""
        if self._chunks:
            self._chunks.append(data)
            self._missing -= len(data)
            if self._missing > 0:
                return []
            data = b"".join(self._chunks)
            self._chunks = []
        requests: list[Any] = []
        try:
            position = self._read_arguments(data, 0, requests) if self._remaining else 0
            if (
                len(data) >= _BULK_LOAD_BYTES
                and not self._remaining
                and _HSET.match(data, position)
            ):
                most_bytes = min(self._surely_allowed, _LONGEST_IN_A_RUN)
                run, may_go_on = scan_hash_run(data, position, most_bytes)
                if run:
                    requests.append(run)
                    position = run.end
                    if may_go_on:
                        self._chunks = [data[position:]] if position < len(data) else []
                        return requests
            if not self._remaining:
                position = self._cut_requests(data, position, requests)
            while position < len(data) and not self._remaining:
                if (after := self._read_request(data, position, requests)) == position:
                    break
                position = after
        except ProtocolError as error:
            self.error = error
            return requests
        if position < len(data):
            self._chunks = [data[position:]]
        return requests

    def _cut_requests(self, data: bytes, position: int, requests: list[Request]) -> int:
        lines = data[position:].split(b"\r\n")
        line = 0
        while count := _LINES.get(lines[line]):
            request = lines[line + 2 : line + count : 2]
            line += count
            if line >= len(lines):
                break
            packed = _pack(tuple(request))
            if len(packed) > self._surely_allowed or not data.startswith(packed, position):
                break
            position += len(packed)
            requests.append(request)
        return position

    def _read_request(self, data: bytes, position: int, requests: list[Request]) -> int:
        if data[position] != _ARRAY:
            return self._read_inline(data, position, requests)
        if not (header := _read_header(data, position, "invalid multibulk length")):
            return position
        count, position = header
        if count > self._limits.max_arguments:
            raise _past("invalid multibulk length", "max-arguments", self._limits.max_arguments)
        if count <= 0:
            return position
        self._remaining = count
        return self._read_arguments(data, position, requests)

    def _read_arguments(self, data: bytes, position: int, requests: list[Request]) -> int:
        limits = self._limits
        while self._remaining:
            if position == len(data):
                return position
            if data[position] != _BULK:
                raise ProtocolError(f"expected '$', got '{shown(data[position : position + 1])}'")
            if not (header := _read_header(data, position, "invalid bulk length")):
                return position
            size, start = header
            if size < 0:
                raise ProtocolError("invalid bulk length")
            if size > limits.max_argument_size:
                raise _past("invalid bulk length", "max-argument-size", limits.max_argument_size)
            if self._size + size > limits.max_request_size:
                raise _past("too big request", "max-request-size", limits.max_request_size)
            end = start + size
            if end + 2 > len(data):
                self._missing = end + 2 - len(data)
                return position
            if not data.startswith(b"\r\n", end):
                raise ProtocolError("an argument is longer than its stated length")
            self._request.append(data[start:end])
            self._size += size
            self._remaining -= 1
            position = end + 2
        requests.append(self._request)
        self._request, self._size = [], 0
        return position

    def _read_inline(self, data: bytes, position: int, requests: list[Request]) -> int:
        longest = self._limits.max_inline_size
        end = data.find(b"\n", position, position + longest + 1)
        if end < 0:
            if len(data) - position > longest:
                raise _past("too big inline request", "max-inline-size", longest)
            return position
        if (words := split_inline(data[position:end])) is None:
            raise ProtocolError("unbalanced quotes in request")
        # Any web page can make a browser post to a local port, with commands in the body.
        if words and words[0].upper() in (b"POST", b"HOST:"):
            raise ProtocolError("this port speaks RESP, not HTTP")
        if words:
            requests.append(words)
        return end + 1


def _read_header(data: bytes, position: int, complaint: str) -> tuple[int, int] | None:
    """The number after a type byte and where its line ends, or None until all of it is there."""
    end = data.find(b"\r\n", position, position + _LONGEST_HEADER)
    if end < 0 and len(data) - position < _LONGEST_HEADER:
        return None
    if end < 0 or (number := parse_integer(data[position + 1 : end])) is None:
        raise ProtocolError(complaint)
    return number, end + 2


def _past(complaint: str, limit: str, value: int) -> ProtocolError:
    return ProtocolError(f"{complaint} ({limit} is {value})")
