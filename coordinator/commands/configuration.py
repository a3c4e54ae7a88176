"""FT.CONFIG."""

from dataclasses import replace

from common.arguments import Arguments
from common.catalog import Catalog
from common.errors import shown
from common.resp import OK, Reply, Status
from coordinator.commands.table import Command
from coordinator.front.session import Session
from coordinator.schema.configuration import OPTIONS, change_option


def _named(given: bytes) -> list[str]:
    return [name for name in OPTIONS if given == b"*" or name.encode() == given.upper()]


async def get(session: Session, args: list[bytes]) -> Reply:
    settings = (await session.cluster.refresh_catalog()).settings
    values = {Status(name): OPTIONS[name].value(name, settings) for name in _named(args[2])}
    return values if session.protocol == 3 else list(values.items())


async def describe(session: Session, args: list[bytes]) -> Reply:
    settings = (await session.cluster.refresh_catalog()).settings
    entries = {
        Status(name): {
            Status("Description"): Status(OPTIONS[name].description),
            Status("Value"): OPTIONS[name].value(name, settings),
        }
        for name in _named(args[2])
    }
    if session.protocol == 3:
        return entries
    return [
        [name, *(part for pair in entry.items() for part in pair)]
        for name, entry in entries.items()
    ]


async def set_option(session: Session, args: list[bytes]) -> Reply:
    arguments = Arguments(args)

    def change(catalog: Catalog) -> Catalog:
        arguments.position = 3
        name = shown(args[2].upper())
        return replace(catalog, settings=change_option(catalog.settings, name, arguments))

    await session.cluster.change_catalog(change)
    return Status("EXCESSARGS") if arguments else OK


def unknown_action(session: Session, args: list[bytes]) -> Reply:
    return Status("No such configuration action")


COMMANDS = (
    Command(
        "FT.CONFIG",
        unknown_action,
        -3,
        subcommands=(
            Command("get", get, -3),
            Command("help", describe, -3),
            Command("set", set_option, -3, ("admin",)),
        ),
    ),
)
