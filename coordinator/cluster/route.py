"""The way to one shard: a link to each of its workers, and the choice among them."""

import asyncio
from collections.abc import Sequence

from common.catalog import Catalog
from common.errors import StartError
from common.links import FOLLOWER, PATIENCE, SHORT_PATIENCE, SYNCING, WRITER, LinkSecurity
from coordinator.cluster.link import Link
from coordinator.cluster.shared import Shared

_PREFERENCE = {WRITER: 3, FOLLOWER: 2, SYNCING: 1, "": 0}


class Route:
    def __init__(
        self, number: int, addresses: Sequence[str], security: LinkSecurity, shared: Shared
    ) -> None:
        patience = SHORT_PATIENCE if addresses[1:] else PATIENCE
        self.links = [Link(number, address, security, patience, shared) for address in addresses]
        self.only = self.links[0] if len(self.links) == 1 else None  # then there is no choice
        self._turn = 0

    def writer(self) -> Link:
        """Of two that claim the role, the earlier has been paused. With none, the next best."""
        return self.only or max(self.links, key=_standing)

    def reader(self) -> Link:
        """The workers that are up take turns."""
        self._turn += 1
        able = [link for link in self.links if link.role in (WRITER, FOLLOWER)]
        return able[self._turn % len(able)] if able else self.writer()

    def substitute(self, failed: frozenset[str]) -> Link | None:
        others = [link for link in self.links if link.address not in failed and not link.trouble]
        return max(others, key=_standing, default=None)

    def cancel(self, request: int) -> None:
        for link in self.links:
            link.cancel(request)

    def greeted(self) -> list[tuple[Link, Catalog]]:
        """The workers that have ever answered. Raises StartError if one has turned us away."""
        found = []
        for link in self.links:
            if isinstance(link.greeting, StartError):
                raise link.greeting
            if link.greeting:
                found.append((link, link.greeting))
        return found

    def close(self, why: str) -> asyncio.Future[list[BaseException | None]]:
        return asyncio.gather(*(link.close(why) for link in self.links), return_exceptions=True)


def _standing(link: Link) -> tuple[int, bool, float]:
    return _PREFERENCE[link.role], not link.trouble, link.role_since
