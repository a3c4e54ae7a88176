"""A hybrid logical clock. Its stamps order the writes of a whole cluster."""

import time


class Clock:
    """Unix nanoseconds, but never at or before a stamp that it has given or seen."""

    def __init__(self) -> None:
        self._latest = 0

    def take(self, count: int = 1) -> int:
        """The first of that many consecutive stamps."""
        first = max(self._latest + 1, time.time_ns())
        self._latest = first + count - 1
        return first

    def observe(self, stamp: int) -> None:
        self._latest = max(self._latest, stamp)


def now_ms() -> int:
    return time.time_ns() // 1_000_000
