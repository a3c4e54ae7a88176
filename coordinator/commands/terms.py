"""FT.SPELLCHECK and FT.TAGVALS, which read an index's terms and not its documents."""

from dataclasses import replace

from common import terms
from common.arguments import Arguments, parse_integer
from common.catalog import Catalog
from common.errors import CommandError, shown
from common.generated.query_pb2 import Pattern
from common.query.compiler import query_words
from common.query.options import OptionReader
from common.resp import Members, Reply, Status
from common.schema import FieldType, Schema
from coordinator.commands.table import Command
from coordinator.front.session import Session
from coordinator.schema.lookup import find_index
from coordinator.spelling.corrections import Check, Corrections, correct
from coordinator.spelling.scans import scan_terms

_NO_INDEX = "Unknown Index name"
_MOST_EDITS = 4


async def spellcheck(session: Session, args: list[bytes]) -> Reply:
    cluster = session.cluster
    # A dictionary may have been made through another coordinator.
    await cluster.refresh_catalog()
    schema = await find_index(cluster, args[1], _NO_INDEX)
    check, full = _read_check(args, schema, cluster.catalog)
    return _reply(await correct(cluster, schema, check), full, session.protocol)


def _read_check(args: list[bytes], schema: Schema, catalog: Catalog) -> tuple[Check, bool]:
    """The check, and whether FULLSCOREINFO was given."""
    arguments = Arguments(args, 3)
    reader = OptionReader(catalog.settings)
    distance, full = 1, False
    listed: dict[bytes, list[bytes]] = {b"INCLUDE": [], b"EXCLUDE": []}
    while arguments:
        if arguments.accept(b"DISTANCE"):
            distance = _distance(arguments)
        elif arguments.accept(b"TERMS"):
            if len(arguments) < 2:
                raise CommandError("TERM arg is given but no TERM params comes after")
            use, name = arguments.take("TERMS").upper(), arguments.take("TERMS")
            if use not in listed:
                raise CommandError("bad format, exlude/include operation was not given")
            if name not in catalog.dictionaries:
                raise CommandError(f"Dict does not exist: {shown(name)}")
            listed[use] += catalog.dictionaries[name]
        elif arguments.accept(b"FULLSCOREINFO"):
            full = True
        elif arguments.peek() not in (b"DIALECT", b"PARAMS") or not reader.accept(arguments):
            raise CommandError(f"Unknown argument `{shown(arguments.take('FT.SPELLCHECK'))}`")
    # RediSearch checks stop words as it does any word that is not in the index.
    options = replace(reader.finish(), keep_stop_words=True)
    words = query_words(args[2], schema, catalog.settings, options)
    return Check(words, distance, listed[b"INCLUDE"], listed[b"EXCLUDE"]), full


def _distance(arguments: Arguments) -> int:
    if not arguments:
        raise CommandError("DISTANCE arg is given but no DISTANCE comes after")
    distance = parse_integer(arguments.take("DISTANCE"))
    if distance is None or not 1 <= distance <= _MOST_EDITS:
        raise CommandError(
            f"bad distance given, distance must be a natural number between 1 to {_MOST_EDITS}"
        )
    return distance


def _reply(corrections: Corrections, full: bool, protocol: int) -> Reply:
    divisor = 1 if full else max(corrections.documents, 1)
    results: list[tuple[bytes, Reply]] = []
    for verdict in corrections.verdicts:
        if verdict.suggestions is not None:
            scored = [(word, count / divisor) for word, count in verdict.suggestions]
            pairs = [{word: score} if protocol == 3 else [score, word] for word, score in scored]
            results.append((verdict.word, pairs))
        elif full:
            results.append((verdict.word, Status("term exists in index")))
    if protocol == 3:
        total = {Status("total_docs"): corrections.documents} if full else {}
        return {**total, Status("results"): dict(results)}
    rows = [[Status("TERM"), *result] for result in results]
    return [corrections.documents, *rows] if full else rows


async def tag_values(session: Session, args: list[bytes]) -> Reply:
    schema = await find_index(session.cluster, args[1], _NO_INDEX)
    if args[2] not in schema.by_name:
        await session.cluster.refresh_catalog()
        schema = await find_index(session.cluster, args[1], _NO_INDEX)
    field = schema.by_name.get(args[2])
    if field is None:
        raise CommandError("No such field")
    if field.type is not FieldType.TAG:
        raise CommandError("Not a tag field")
    every_tag = Pattern(kind=Pattern.PREFIX, namespace=terms.tag_namespace(field.number))
    found = await scan_terms(session.cluster, schema, [every_tag])
    return Members(sorted(found.counts[0]))


COMMANDS = (Command("FT.SPELLCHECK", spellcheck, -3), Command("FT.TAGVALS", tag_values, 3))
