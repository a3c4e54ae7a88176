"""One request as its handler sees it: who asked, and for how much longer they will wait."""

import time
from collections.abc import Callable


class LateError(Exception):
    """The call was cancelled, or has passed its deadline."""


class Peer:
    """One coordinator's stream."""

    def __init__(self) -> None:
        self._callbacks: list[Callable[[], None]] = []

    def on_close(self, callback: Callable[[], None]) -> None:
        self._callbacks.append(callback)

    def close(self) -> None:
        for callback in self._callbacks:
            callback()


class Call:
    __slots__ = ("deadline", "peer")

    def __init__(self, peer: Peer, deadline: float | None) -> None:
        self.peer = peer
        self.deadline = deadline  # on the clock of time.monotonic

    def seconds_left(self) -> float | None:
        return None if self.deadline is None else self.deadline - time.monotonic()

    def cancel(self) -> None:
        self.deadline = 0.0

    def check(self) -> None:
        """Long work calls this now and then, from any thread."""
        if self.deadline is not None and time.monotonic() >= self.deadline:
            raise LateError
