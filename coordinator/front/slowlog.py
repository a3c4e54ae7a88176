"""The latest commands that took long, as SLOWLOG shows them."""

import itertools
import time
from collections import deque
from typing import NamedTuple

from coordinator.front.requests import Request

_MOST_ARGUMENTS = 32
_LONGEST_ARGUMENT = 128


class Entry(NamedTuple):
    id: int
    time: int
    microseconds: int
    request: Request
    address: str
    name: bytes


class SlowLog:
    def __init__(self, slower_than: int, length: int) -> None:
        self.slower_than = slower_than  # microseconds; a negative number turns the log off
        self.entries: deque[Entry] = deque(maxlen=length)  # oldest first
        self._ids = itertools.count()

    def resize(self, length: int) -> None:
        self.entries = deque(self.entries, maxlen=length)

    def add(self, request: Request, seconds: float, address: str, name: bytes) -> None:
        kept = _MOST_ARGUMENTS - (len(request) > _MOST_ARGUMENTS)
        words = [_shortened(word) for word in request[:kept]]
        if len(request) > kept:
            words.append(b"... (%d more arguments)" % (len(request) - kept))
        now = int(time.time())
        self.entries.append(Entry(next(self._ids), now, int(seconds * 1e6), words, address, name))


def _shortened(word: bytes) -> bytes:
    if len(word) <= _LONGEST_ARGUMENT:
        return word
    return b"%b... (%d more bytes)" % (word[:_LONGEST_ARGUMENT], len(word) - _LONGEST_ARGUMENT)
