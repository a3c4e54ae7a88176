"""The one versioned record of all that a cluster agrees on. Every process has a copy.

It is stored as MessagePack, so a new attribute needs a default.
"""

from dataclasses import dataclass, field, replace

import msgspec

from common.errors import CommandError
from common.schema import Schema
from common.settings import Settings


@dataclass(frozen=True)
class Move:
    """Slots that are being copied to another shard. Commands on their keys wait meanwhile."""

    slots: tuple[int, ...]
    source: int
    target: int


@dataclass(frozen=True)
class Catalog:
    version: int = 0  # 0 is a cluster that has not been formed yet
    indexes: dict[bytes, Schema] = field(default_factory=dict)
    aliases: dict[bytes, bytes] = field(default_factory=dict)
    dictionaries: dict[bytes, tuple[bytes, ...]] = field(default_factory=dict)
    settings: Settings = field(default_factory=Settings)
    members: tuple[bytes, ...] = ()  # the identity of each shard's store
    slots: bytes = b""  # each slot's shard
    addresses: dict[int, tuple[str, ...]] = field(default_factory=dict)  # of shards added later
    goal: int = 0  # the number of shards that a rebalance is heading for, while there is one
    move: Move | None = None
    placed_at: int = 0  # the version that last changed `slots` or `move`
    defined_at: int = 0  # the version that last changed what a plan is made from

    def resolve(self, name: bytes) -> Schema | None:
        """The index with this name or alias."""
        if name in self.indexes:
            return self.indexes[name]
        return self.indexes.get(self.aliases[name]) if name in self.aliases else None

    def with_index(self, schema: Schema) -> "Catalog":
        return replace(self, indexes=self.indexes | {schema.name: schema})

    def following(self, earlier: "Catalog") -> "Catalog":
        """As the version after `earlier`."""
        version = earlier.version + 1
        same_places = (self.slots, self.move) == (earlier.slots, earlier.move)
        same_indexes = (self.indexes, self.aliases) == (earlier.indexes, earlier.aliases)
        same_plans = same_indexes and self.settings == earlier.settings
        return replace(
            self,
            version=version,
            placed_at=earlier.placed_at if same_places else version,
            defined_at=earlier.defined_at if same_plans else version,
        )

    def is_of_same_cluster(self, other: "Catalog") -> bool:
        """Shard 0 is never drained, so its identity is the cluster's."""
        return self.members[:1] == other.members[:1]

    def encode(self) -> bytes:
        return msgspec.msgpack.encode(self)

    @staticmethod
    def decode(data: bytes) -> "Catalog":
        return msgspec.msgpack.decode(data, type=Catalog) if data else Catalog()


def index_in(catalog: Catalog, name: bytes, missing: str) -> Schema:
    """`missing` is the error for an unknown name. This does not count as a use of the index."""
    if (schema := catalog.resolve(name)) is None:
        raise CommandError(missing)
    return schema
