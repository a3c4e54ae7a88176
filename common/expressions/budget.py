"""What a query may spend."""

from collections.abc import Callable
from dataclasses import dataclass

from common.errors import CommandError


@dataclass(frozen=True, slots=True)
class Budget:
    memory: int  # bytes that one step may hold
    check: Callable[[], None] = lambda: None  # raises once the query is late or cancelled

    def require(self, size: float, purpose: str) -> None:
        if size > self.memory:
            raise CommandError(
                f"Query memory limit exceeded: {purpose} would take {size:.0f} bytes, "
                f"and MAX_QUERY_MEMORY is {self.memory}"
            )
