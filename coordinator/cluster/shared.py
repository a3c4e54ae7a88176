"""What all the links of a coordinator read and bring up to date."""

from common.catalog import Catalog
from common.clock import Clock
from common.errors import StartError


class Shared:
    def __init__(self) -> None:
        self.catalog = Catalog()
        self.clock = Clock()

    def adopt(self, catalog: Catalog) -> None:
        if catalog.version > self.catalog.version:
            self.catalog = catalog

    def check_member(self, number: int, store: bytes) -> None:
        """A shard with an empty or a foreign folder would answer as if its keys did not exist."""
        members = self.catalog.members
        if members and members[number] != store:
            if store in members:
                raise StartError(f"it holds the data of shard {members.index(store)}")
            raise StartError("its folder is new, or belongs to another cluster")
