"""FT.SYNUPDATE and FT.SYNDUMP. Synonyms are part of a schema, which the index follows."""

from dataclasses import replace

from common.analysis import fold
from common.catalog import Catalog, index_in
from common.errors import UNKNOWN_INDEX, CommandError
from common.resp import OK, Reply
from common.schema import Synonym
from coordinator.commands.table import Command
from coordinator.front.session import Session
from coordinator.schema.lookup import find_index


async def update(session: Session, args: list[bytes]) -> Reply:
    cluster, group, terms = session.cluster, args[2], args[3:]
    await find_index(cluster, args[1], UNKNOWN_INDEX)
    since = 0
    if terms[0].upper() == b"SKIPINITIALSCAN":
        since, terms = cluster.stamp(), terms[1:]

    def change(catalog: Catalog) -> Catalog:
        schema = index_in(catalog, args[1], UNKNOWN_INDEX)
        known = {(synonym.term, synonym.group): synonym for synonym in schema.synonyms}
        for term in map(fold, terms):
            known.setdefault((term, group), Synonym(term, group, since))
        # A scan of the documents applies every synonym, also those that an earlier update skipped.
        synonyms = tuple(each if since else replace(each, since=0) for each in known.values())
        return catalog.with_index(replace(schema, synonyms=synonyms))

    await cluster.change_catalog(change)
    return OK


async def dump(session: Session, args: list[bytes]) -> Reply:
    await session.cluster.refresh_catalog()
    schema = await find_index(session.cluster, args[1], UNKNOWN_INDEX)
    return schema.synonym_groups


def add(session: Session, args: list[bytes]) -> Reply:
    # The misspelling is RediSearch's, and clients may match on it.
    raise CommandError("No longer suppoted, use FT.SYNUPDATE")


COMMANDS = (
    Command("FT.SYNUPDATE", update, -4, ("write",)),
    Command("FT.SYNDUMP", dump, 2),
    Command("FT.SYNADD", add, -1, ("write",)),
)
