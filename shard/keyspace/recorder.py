"""The write path's one seam: something beyond the store that holds the truth, such as a journal."""

from collections.abc import Awaitable, Callable, Iterable
from dataclasses import dataclass, field
from typing import Protocol

from common.records import Record


@dataclass(frozen=True)
class Change:
    """One commit in whole records, so that making it twice does no harm. This form is stored."""

    records: dict[bytes, Record | None] = field(default_factory=dict)  # None deletes
    clear: bool = False
    catalog: bytes | None = None


class Recorder(Protocol):
    trouble: str | None  # why it cannot be reached
    key_order: int  # differs between stores that would scan the same keys in different orders

    @property
    def is_current(self) -> bool:
        """Whether the store is known, without asking, to hold every acknowledged write."""

    async def confirm(self) -> None:
        """Bring the store up to date, or raise UnavailableError."""

    async def record(self, change: Change, keep: Callable[[bytes], Awaitable[None]]) -> None:
        """Make a change, then have `keep` put it in the store with a mark. Or raise CommitError."""

    def note_expired(self, keys: Iterable[bytes]) -> None:
        """The store has dropped these, or some of their fields, by itself."""
