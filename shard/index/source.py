"""What an index needs of the store."""

from collections.abc import Sequence
from typing import Protocol

from common.jit.define import Int64s
from common.records import Row


class RowSource(Protocol):
    """Reads committed rows, from any thread."""

    def serials(self, kind: int, prefixes: Sequence[bytes]) -> Int64s:
        """Of every key of that kind that starts with one of the prefixes."""

    def rows(self, serials: Sequence[int]) -> list[Row]:
        """Those that are gone are left out."""
