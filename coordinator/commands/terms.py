"""FT.SPELLCHECK and FT.TAGVALS, which read an index's terms and not its documents."""

from common import terms
from common.errors import UNKNOWN_INDEX_CAPITALISED, CommandError
from common.generated.query_pb2 import Pattern
from common.resp import Members, Reply
from common.schema import FieldType
from coordinator.commands.table import Command
from coordinator.front.session import Session
from coordinator.schema.lookup import find_index
from coordinator.spelling.arguments import read_check
from coordinator.spelling.corrections import correct
from coordinator.spelling.reply import spelling_reply
from coordinator.spelling.scans import scan_terms


async def spellcheck(session: Session, args: list[bytes]) -> Reply:
    cluster = session.cluster
    # A dictionary may have been made through another coordinator.
    await cluster.refresh_catalog()
    schema = await find_index(cluster, args[1], UNKNOWN_INDEX_CAPITALISED)
    check = read_check(args, schema, cluster.catalog)
    return spelling_reply(await correct(cluster, schema, check), check.full, session.protocol)


async def tag_values(session: Session, args: list[bytes]) -> Reply:
    schema = await find_index(session.cluster, args[1], UNKNOWN_INDEX_CAPITALISED)
    if args[2] not in schema.by_name:
        await session.cluster.refresh_catalog()
        schema = await find_index(session.cluster, args[1], UNKNOWN_INDEX_CAPITALISED)
    field = schema.by_name.get(args[2])
    if field is None:
        raise CommandError("No such field")
    if field.type is not FieldType.TAG:
        raise CommandError("Not a tag field")
    every_tag = Pattern(kind=Pattern.PREFIX, namespace=terms.tag_namespace(field.number))
    found = await scan_terms(session.cluster, schema, [every_tag])
    return Members(sorted(found.counts[0]))


COMMANDS = (Command("FT.SPELLCHECK", spellcheck, -3), Command("FT.TAGVALS", tag_values, 3))
