"""FT.DICTADD, FT.DICTDEL and FT.DICTDUMP: word lists for FT.SPELLCHECK, kept in the catalog."""

from collections.abc import Callable
from dataclasses import replace

from common.catalog import Catalog
from common.errors import CommandError
from common.resp import Members, Reply
from coordinator.commands.table import Command
from coordinator.front.session import Session


async def add(session: Session, args: list[bytes]) -> Reply:
    added = set(args[2:]) - {b""}
    return await _edit(session, args[1], lambda words: words | added)


async def delete(session: Session, args: list[bytes]) -> Reply:
    return await _edit(session, args[1], lambda words: words.difference(args[2:]))


async def _edit(session: Session, name: bytes, edit: Callable[[set[bytes]], set[bytes]]) -> int:
    """By how many words the dictionary grew or shrank."""
    difference = 0

    def change(catalog: Catalog) -> Catalog:
        nonlocal difference
        before = catalog.dictionaries.get(name, ())
        after = tuple(sorted(edit(set(before))))
        difference = abs(len(after) - len(before))
        return replace(catalog, dictionaries=catalog.dictionaries | {name: after})

    await session.cluster.change_catalog(change)
    return difference


async def dump(session: Session, args: list[bytes]) -> Reply:
    words = (await session.cluster.refresh_catalog()).dictionaries.get(args[1])
    if words is None:
        raise CommandError("could not open dict key")
    return Members(words)


COMMANDS = (
    Command("FT.DICTADD", add, -3, ("write",)),
    Command("FT.DICTDEL", delete, -3, ("write",)),
    Command("FT.DICTDUMP", dump, 2),
)
