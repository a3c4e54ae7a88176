"""Making, changing, naming and dropping indexes."""

from dataclasses import replace

from common.arguments import Arguments
from common.catalog import Catalog, index_in
from common.errors import UNKNOWN_INDEX, CommandError, shown, wrong_arity
from common.resp import OK, Members, Reply, Status
from coordinator.aggregate.cursors import cursor_counts
from coordinator.commands.table import Command, family
from coordinator.front.session import Session
from coordinator.schema.definition import read_alteration, read_schema
from coordinator.schema.drop import drop_index
from coordinator.schema.info import describe_index, gather_figures
from coordinator.schema.lookup import find_index
from coordinator.schema.temporary import seconds_left


async def create(session: Session, args: list[bytes]) -> Reply:
    def change(catalog: Catalog) -> Catalog:
        if args[1] in catalog.indexes:
            raise CommandError("Index already exists")
        stamp = session.cluster.stamp()
        return catalog.with_index(read_schema(args[1], Arguments(args, 2), catalog.settings, stamp))

    await session.cluster.change_catalog(change)
    return OK


async def alter(session: Session, args: list[bytes]) -> Reply:
    def change(catalog: Catalog) -> Catalog:
        schema = index_in(catalog, args[1], UNKNOWN_INDEX)
        stamp = session.cluster.stamp()
        altered = read_alteration(schema, Arguments(args, 2), catalog.settings, stamp)
        return catalog.with_index(altered)

    await session.cluster.change_catalog(change)
    return OK


async def drop(session: Session, args: list[bytes]) -> Reply:
    if len(args) > 3:
        raise wrong_arity("FT.DROPINDEX")
    option = args[2].upper() if len(args) == 3 else b""
    # Older releases of redis-py send an empty argument when the documents are to be kept.
    if option not in (b"", b"DD", b"KEEPDOCS"):
        raise CommandError(f"Unknown argument `{shown(args[2])}`")
    await drop_index(session.cluster, args[1], delete_documents=option == b"DD")
    return OK


async def info(session: Session, args: list[bytes]) -> Reply:
    cluster = session.cluster
    schema = await find_index(cluster, args[1], UNKNOWN_INDEX)
    figures = await gather_figures(cluster, schema)
    return describe_index(cluster, schema, figures, cursor_counts(schema), session.protocol)


async def list_indexes(session: Session, args: list[bytes]) -> Reply:
    catalog = await session.cluster.refresh_catalog()
    return Members(Status(name.decode(errors="surrogateescape")) for name in catalog.indexes)


async def time_to_live(session: Session, args: list[bytes]) -> Reply:
    """FT.DEBUG TTL, which unlike other commands does not count as a use of the index."""
    schema = index_in(await session.cluster.refresh_catalog(), args[2], UNKNOWN_INDEX)
    if schema.idle_seconds is None:
        raise CommandError("Index is not temporary")
    return max(0, int(await seconds_left(session.cluster, schema)))


async def point_alias(session: Session, args: list[bytes]) -> Reply:
    """FT.ALIASADD and FT.ALIASUPDATE."""
    command, alias, name = args

    def change(catalog: Catalog) -> Catalog:
        if name not in catalog.indexes:
            raise CommandError("Unknown index name (or name is an alias itself)")
        if alias in catalog.aliases and command.upper() == b"FT.ALIASADD":
            raise CommandError("Alias already exists")
        return replace(catalog, aliases={**catalog.aliases, alias: name})

    await session.cluster.change_catalog(change)
    return OK


async def delete_alias(session: Session, args: list[bytes]) -> Reply:
    def change(catalog: Catalog) -> Catalog:
        aliases = dict(catalog.aliases)
        if aliases.pop(args[1], None) is not None:
            return replace(catalog, aliases=aliases)
        if args[1] in catalog.indexes:
            raise CommandError("Alias does not belong to provided spec")
        raise CommandError("Alias does not exist")

    await session.cluster.change_catalog(change)
    return OK


COMMANDS = (
    Command("FT.CREATE", create, -5, ("write",)),
    Command("FT.ALTER", alter, -5, ("write",)),
    Command("FT.DROPINDEX", drop, -2, ("write",)),
    Command("FT.INFO", info, -2),
    Command("FT._LIST", list_indexes, 1),
    Command("FT.ALIASADD", point_alias, 3, ("write",)),
    Command("FT.ALIASUPDATE", point_alias, 3, ("write",)),
    Command("FT.ALIASDEL", delete_alias, 2, ("write",)),
    family("FT.DEBUG", Command("TTL", time_to_live, 3)),
)
