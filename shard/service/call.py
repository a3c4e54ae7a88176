"""One request as its handler sees it: who asked, and for how much longer they will wait."""

import time
from collections.abc import Callable


class LateError(Exception):
    """The call was cancelled, or has passed its deadline."""


class StaleError(Exception):
    """The call was made for slots, or a catalog, that the shard has since moved on from."""


class UnavailableError(Exception):
    """This worker cannot tell whether its store is current. The message says why."""


class Holding:
    """The keys that a shard answers for. It ends when it gains or loses slots, or resyncs."""

    def __init__(self, owned: bytes | None) -> None:
        self.owned = owned  # a byte a slot, or None while its store holds no others
        self.ended = False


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
    __slots__ = ("deadline", "holding", "peer")

    def __init__(self, peer: Peer, holding: Holding, deadline: float | None) -> None:
        self.peer = peer
        self.holding = holding  # as the request arrived
        self.deadline = deadline  # on the clock of time.monotonic

    def seconds_left(self) -> float | None:
        return None if self.deadline is None else self.deadline - time.monotonic()

    def cancel(self) -> None:
        self.deadline = 0.0

    def check_holding(self) -> None:
        """A handler that waits before it reads calls this once it has what it will answer from."""
        if self.holding.ended:
            raise StaleError

    def check(self) -> None:
        """Long work calls this now and then, from any thread."""
        if self.deadline is not None and time.monotonic() >= self.deadline:
            raise LateError
