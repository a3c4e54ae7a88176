"""The shard's half of FT.ADD and FT.GET. Clients cannot send these commands themselves."""

from itertools import chain

import msgspec

from common.catalog import index_in
from common.errors import UNKNOWN_INDEX_CAPITALISED, CommandError, shown
from common.expressions.conditions import KEY_PROPERTY, admitted, satisfies
from common.expressions.parser import Property, parse_expression
from common.legacy import UNSAVED, Addition, is_unsaved
from common.records import Kind, Record, Row, unpack_hash
from common.resp import OK, Reply, Status
from shard.commands.access import KeyFunction
from shard.commands.hashes import read_fields, write_fields
from shard.keyspace.transaction import Transaction

_decode_addition = msgspec.msgpack.Decoder(Addition).decode


def add_document(transaction: Transaction, args: list[bytes]) -> Reply:
    """key addition"""
    key, addition = args[1], _decode_addition(args[2])
    record = transaction.get(key)
    if record is None:
        if not addition.create:
            raise CommandError("Document does not exist")
    elif record.kind != Kind.HASH:
        raise CommandError("Invalid Redis key")
    elif not addition.replace:
        raise CommandError("Document already exists")
    elif not _condition_holds(transaction, addition, key, record):
        return Status("NOADD")

    fields = addition.fields
    if addition.partial:
        fields = read_fields(transaction, key) | fields
    if fields and not addition.save:
        fields = UNSAVED | fields | UNSAVED
    write_fields(
        transaction, key, fields, without_deadline=addition.fields, afresh=not addition.partial
    )
    return OK


def _condition_holds(
    transaction: Transaction, addition: Addition, key: bytes, record: Record
) -> bool:
    if addition.condition is None:
        return True
    schema = index_in(transaction.catalog, addition.index, UNKNOWN_INDEX_CAPITALISED)
    condition = parse_expression(addition.condition, transaction.catalog.settings)
    for item in condition.program:
        if isinstance(item, Property) and item.name not in (*schema.by_name, KEY_PROPERTY):
            raise CommandError(f"Property `{shown(item.name)}` not loaded nor in pipeline")
    return bool(satisfies(condition, schema, [key], [record.value])[0])


def get_document(transaction: Transaction, args: list[bytes]) -> Reply:
    """key index"""
    key, schema = args[1], index_in(transaction.catalog, args[2], UNKNOWN_INDEX_CAPITALISED)
    record = transaction.get(key)
    if record is None or record.kind != schema.kind or not key.startswith(schema.prefixes):
        return None
    row = Row(0, key, 0, record.kind, record.value, record.stamp)
    if not admitted(schema, [row]) or is_unsaved(record.value):
        return None
    if schema.on_json:
        return [b"$", record.value]
    # Not `attribute_fields`, which drops an empty name: FT.GET hides that field too.
    hidden = (schema.score_field, schema.language_field, schema.payload_field)
    fields = unpack_hash(record.value).items()
    return list(chain.from_iterable(field for field in fields if field[0] not in hidden))


COMMANDS: dict[bytes, KeyFunction] = {b"_FT.ADD": add_document, b"_FT.GET": get_document}
