"""Finding an index by its name or an alias, and counting this coordinator's uses of it."""

from dataclasses import dataclass, field

from common.errors import CommandError, shown
from common.schema import Schema
from coordinator.cluster.cluster import Cluster


@dataclass(slots=True)
class Usage:
    count: int = 0
    reported: int = 0  # the count when the shards were last told, for a TEMPORARY index
    dialects: set[int] = field(default_factory=set)


_usage: dict[int, Usage] = {}


def usage_of(cluster: Cluster, schema: Schema) -> Usage:
    if schema.id not in _usage:
        for dropped in _usage.keys() - {each.id for each in cluster.catalog.indexes.values()}:
            del _usage[dropped]
        _usage[schema.id] = Usage()
    return _usage[schema.id]


def known_index(cluster: Cluster, name: bytes) -> Schema | None:
    """From the catalog in hand, which may not have an index that another coordinator just made."""
    schema = cluster.catalog.resolve(name)
    if schema is not None:
        usage_of(cluster, schema).count += 1
    return schema


def no_such_index(name: bytes) -> CommandError:
    return CommandError(f"{shown(name)}: no such index")


async def find_index(cluster: Cluster, name: bytes, missing: str | None = None) -> Schema:
    """`missing` is the error for an unknown name, since commands word it differently."""
    if (schema := known_index(cluster, name)) is None:
        await cluster.refresh_catalog()
        if (schema := known_index(cluster, name)) is None:
            raise CommandError(missing) if missing else no_such_index(name)
    return schema
