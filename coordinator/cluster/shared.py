"""What all the links of a coordinator read and bring up to date."""

from collections.abc import Callable

from common.catalog import Catalog
from common.clock import Clock
from common.errors import StartError


class Shared:
    def __init__(self) -> None:
        self.catalog = Catalog()
        self.clock = Clock()
        self.on_change: Callable[[Catalog], None] = lambda earlier: None

    def adopt(self, catalog: Catalog) -> None:
        if catalog.version > self.catalog.version:
            earlier, self.catalog = self.catalog, catalog
            self.on_change(earlier)

    def admit(self, number: int, store: bytes, catalog: Catalog) -> None:
        """Check a worker that has just connected, and learn what it knows."""
        if self.catalog.version:
            if catalog.is_of_same_cluster(self.catalog):
                self.adopt(catalog)
            self.check_member(number, store)

    def check_member(self, number: int, store: bytes) -> None:
        """A shard with an empty or a foreign folder would answer as if its keys did not exist."""
        members = self.catalog.members
        if members[number : number + 1] != (store,):
            if store in members:
                raise StartError(f"it holds the data of shard {members.index(store)}")
            raise StartError("its folder is new, or belongs to another cluster")
