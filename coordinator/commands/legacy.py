"""The document commands of RediSearch 1: FT.ADD, FT.GET, FT.MGET, FT.DEL and FT.DROP."""

from dataclasses import dataclass, replace

import msgspec

from common.analysis import language_named
from common.arguments import Arguments, BadArgumentError, parse_number
from common.catalog import Catalog
from common.errors import UNKNOWN_INDEX, UNKNOWN_INDEX_CAPITALISED, CommandError, shown, wrong_arity
from common.legacy import Addition
from common.resp import OK, Encoded, Reply
from common.schema import Schema
from coordinator.commands.table import Command
from coordinator.front.session import Session
from coordinator.schema.drop import drop_index
from coordinator.schema.lookup import find_index

_FLAGS = (b"REPLACE", b"PARTIAL", b"NOCREATE", b"NOSAVE")
_VALUED = (b"LANGUAGE", b"PAYLOAD", b"IF")


@dataclass(frozen=True)
class _Request:
    score: bytes | None  # None when it need not be stored
    fields: dict[bytes, bytes]
    options: dict[bytes, bytes]  # a flag's value is empty


async def add(session: Session, args: list[bytes]) -> Reply:
    request = _read_addition(args)
    schema = await find_index(session.cluster, args[1], UNKNOWN_INDEX)
    if _with_hash_fields(schema, request) != schema:
        schema = await _declare_hash_fields(session, schema, request)
    options = request.options
    described = (
        (schema.score_field, request.score),
        (schema.language_field, options.get(b"LANGUAGE")),
        (schema.payload_field, options.get(b"PAYLOAD")),
    )
    addition = Addition(
        schema.name,
        request.fields | {name: value for name, value in described if name and value is not None},
        replace=b"REPLACE" in options,
        partial=b"PARTIAL" in options,
        create=b"NOCREATE" not in options,
        save=b"NOSAVE" not in options,
        condition=options.get(b"IF"),
    )
    return (await _run(session, [[b"_FT.ADD", args[2], msgspec.msgpack.encode(addition)]]))[0]


def _read_addition(args: list[bytes]) -> _Request:
    score = parse_number(args[3])
    if score is None:
        raise CommandError("Could not parse document score")
    if not 0 <= score <= 1:
        raise CommandError("Score must be between 0 and 1")
    arguments = Arguments(args, 4)
    options = {}
    while not arguments.accept(b"FIELDS"):
        if not arguments:
            raise CommandError("No field list found")
        word = arguments.take("FT.ADD")
        keyword = word.upper()
        if keyword not in _FLAGS + _VALUED:
            raise CommandError(f"Unknown keyword `{shown(word)}` provided")
        try:
            options[keyword] = arguments.take("FT.ADD") if keyword in _VALUED else b""
        except BadArgumentError as error:
            raise CommandError(f"{keyword.decode()}: {error.reason}") from None
    if len(arguments) % 2:
        raise CommandError("Fields must be specified in FIELD VALUE pairs")
    if b"LANGUAGE" in options and language_named(options[b"LANGUAGE"]) is None:
        raise CommandError("Unsupported language")
    pairs = args[arguments.position :]
    stored_score = args[3] if score != 1 or b"PARTIAL" in options else None
    return _Request(stored_score, dict(zip(pairs[::2], pairs[1::2], strict=True)), options)


def _with_hash_fields(schema: Schema, request: _Request) -> Schema:
    """An index learns where scores, languages and payloads are kept when it is first given one."""
    if schema.on_json:
        raise CommandError("FT.ADD writes a hash, and this index is ON JSON: use JSON.SET")
    if request.score is not None and not schema.score_field:
        schema = replace(schema, score_field=b"__score")
    if b"LANGUAGE" in request.options and not schema.language_field:
        schema = replace(schema, language_field=b"__language")
    if b"PAYLOAD" in request.options and not schema.payload_field:
        schema = replace(schema, payload_field=b"__payload")
    return schema


async def _declare_hash_fields(session: Session, schema: Schema, request: _Request) -> Schema:
    def change(catalog: Catalog) -> Catalog:
        if schema.name not in catalog.indexes:
            raise CommandError(UNKNOWN_INDEX_CAPITALISED)
        return catalog.with_index(_with_hash_fields(catalog.indexes[schema.name], request))

    return (await session.cluster.change_catalog(change)).indexes[schema.name]


async def get(session: Session, args: list[bytes]) -> Reply:
    return (await get_many(session, args))[0]


async def get_many(session: Session, args: list[bytes]) -> list[Encoded]:
    schema = await find_index(session.cluster, args[1], UNKNOWN_INDEX_CAPITALISED)
    return await _run(session, [[b"_FT.GET", key, schema.name] for key in args[2:]])


async def delete(session: Session, args: list[bytes]) -> Reply:
    """The key goes with or without DD, since an index holds every key that it covers."""
    if len(args) > 4:
        raise wrong_arity("FT.DEL")
    await find_index(session.cluster, args[1], UNKNOWN_INDEX_CAPITALISED)
    return (await _run(session, [[b"DEL", args[2]]]))[0]


async def drop(session: Session, args: list[bytes]) -> Reply:
    if len(args) > 3:
        raise wrong_arity("FT.DROP")
    option = args[2].upper() if len(args) == 3 else b""
    # Clients send an empty argument in place of KEEPDOCS. A misspelt one must not cost the data.
    if option not in (b"", b"DD", b"KEEPDOCS"):
        raise CommandError(f"Unknown argument `{shown(args[2])}`: expected KEEPDOCS")
    await drop_index(session.cluster, args[1], delete_documents=option != b"KEEPDOCS")
    return OK


async def drop_if_there(session: Session, args: list[bytes]) -> Reply:
    if (await session.cluster.refresh_catalog()).resolve(args[1]) is None:
        return OK
    return await drop(session, args)


async def _run(session: Session, commands: list[list[bytes]]) -> list[Encoded]:
    keys = [command[1] for command in commands]
    return list(map(Encoded, await session.cluster.run_keyed(commands, keys, session.protocol)))


COMMANDS = (
    Command("FT.ADD", add, -4, ("write",), (2, 2, 1)),
    Command("FT.SAFEADD", add, -4, ("write",), (2, 2, 1)),
    Command("FT.GET", get, 3, keys=(2, 2, 1)),
    Command("FT.MGET", get_many, -3, keys=(2, -1, 1)),
    Command("FT.DEL", delete, -3, ("write",), (2, 2, 1)),
    Command("FT.DROP", drop, -2, ("write",)),
    Command("FT._DROPIFX", drop_if_there, -2, ("write",)),
)
