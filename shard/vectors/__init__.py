"""Vector search."""

from typing import Any

from common.vectors import plan_range

read_vectors = nearest = within_range = plan_range


class Graphs:
    exist = behind = False
    nbytes = 0

    def __init__(self, *_: Any) -> None: ...
    def follow(self, snapshot: Any) -> None: ...
    async def checkpoint(self) -> None: ...
    async def close(self) -> None: ...
