"""Holds the shard's memory to a limit."""

import time

from common.memory import private_bytes, release_memory

_RECHECK_SECONDS = 0.05


class MemoryLimit:
    def __init__(self, most_bytes: int) -> None:
        """0 is no limit."""
        self._most_bytes = most_bytes
        self._checked_at = 0.0
        self._is_over = False

    def refusal(self) -> str | None:
        """The error for writes that would store more, while the shard is over its limit."""
        if self._most_bytes and time.monotonic() - self._checked_at > _RECHECK_SECONDS:
            if self._is_over:
                release_memory()
            self._is_over = private_bytes() > self._most_bytes
            self._checked_at = time.monotonic()
        if not self._is_over:
            return None
        return (
            f"OOM command not allowed when a shard uses more than --max-memory ({self._most_bytes})"
        )
