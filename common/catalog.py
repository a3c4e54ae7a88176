"""The one versioned record of all that a cluster agrees on. Every process has a copy.

It is stored as MessagePack, so a new attribute needs a default.
"""

from dataclasses import dataclass, field

import msgspec

from common.schema import Schema
from common.settings import Settings


@dataclass(frozen=True)
class Catalog:
    version: int = 0  # 0 is a cluster that has not been formed yet
    indexes: dict[bytes, Schema] = field(default_factory=dict)
    aliases: dict[bytes, bytes] = field(default_factory=dict)
    dictionaries: dict[bytes, tuple[bytes, ...]] = field(default_factory=dict)
    settings: Settings = field(default_factory=Settings)
    members: tuple[bytes, ...] = ()  # the identity of each shard's store
    slots: bytes = b""  # each slot's shard

    def resolve(self, name: bytes) -> Schema | None:
        """The index with this name or alias."""
        if name in self.indexes:
            return self.indexes[name]
        return self.indexes.get(self.aliases[name]) if name in self.aliases else None

    def encode(self) -> bytes:
        return msgspec.msgpack.encode(self)

    @staticmethod
    def decode(data: bytes) -> "Catalog":
        return msgspec.msgpack.decode(data, type=Catalog) if data else Catalog()
