"""Hashes."""

import math
from collections.abc import Iterable

from common.errors import CommandError
from common.keyspace.deadlines import pack_deadlines, unpack_deadlines
from common.keyspace.scanning import scan_cursor
from common.keyspace.syntax import SYNTAX_ERROR, integer, number, wrong_count
from common.records import Kind, Record, pack_hash, pack_strings, unpack_hash, unpack_strings
from common.resp import OK, Encoded, Reply
from shard.commands.access import (
    KeyFunction,
    check_size,
    fetch,
    rewrite,
    surely_new,
)
from shard.commands.counters import add_floats, add_integers
from shard.commands.members import pairs_reply, sample, scan_reply
from shard.keyspace.transaction import Transaction

_HASH = Kind.HASH.value


def read_fields(transaction: Transaction, key: bytes) -> dict[bytes, bytes]:
    record = fetch(transaction, key, _HASH)
    return {} if record is None else unpack_hash(record.value)


def write_fields(
    transaction: Transaction,
    key: bytes,
    fields: dict[bytes, bytes],
    without_deadline: Iterable[bytes] = (),
    afresh: bool = False,
) -> None:
    """The key and its other fields keep their deadlines, unless it is written `afresh`."""
    if not fields:
        transaction.delete(key)
        return
    record = (None if afresh else transaction.get(key)) or Record(_HASH, b"")
    deadlines = unpack_deadlines(record.field_expiry)
    for field in without_deadline if deadlines else ():
        deadlines.pop(field, None)
    value = pack_hash(fields)
    check_size(len(value))
    transaction.put(key, record._replace(value=value, field_expiry=pack_deadlines(deadlines)))


def hset(transaction: Transaction, args: list[bytes]) -> int:
    if len(args) & 1:
        raise wrong_count(args)
    key, names = args[1], args[2::2]
    if transaction.get(key) is None and len(set(names)) == len(names):
        # Ingestion's path: the arguments are already the value.
        transaction.put(key, Record(_HASH, pack_strings(tuple(args[2:]))))
        return len(names)
    record = fetch(transaction, key, _HASH)
    if record is not None and surely_new(names, record.value):
        rewrite(transaction, key, _HASH, record.value + pack_strings(tuple(args[2:])))
        return len(names)
    fields = read_fields(transaction, key)
    before = len(fields)
    fields.update(zip(names, args[3::2], strict=True))
    write_fields(transaction, key, fields, without_deadline=names)
    return len(fields) - before


def hmset(transaction: Transaction, args: list[bytes]) -> Reply:
    hset(transaction, args)
    return OK


def hsetnx(transaction: Transaction, args: list[bytes]) -> Reply:
    return 0 if args[2] in read_fields(transaction, args[1]) else hset(transaction, args)


def hdel(transaction: Transaction, args: list[bytes]) -> Reply:
    fields = read_fields(transaction, args[1])
    removed = [name for name in args[2:] if fields.pop(name, None) is not None]
    if removed:
        write_fields(transaction, args[1], fields, without_deadline=removed)
    return len(removed)


def hincrby(transaction: Transaction, args: list[bytes]) -> Reply:
    _, key, name, text = args
    increment = integer(text)
    fields = read_fields(transaction, key)
    value = integer(fields.get(name, b"0"), "ERR hash value is not an integer")
    total = add_integers(value, increment)
    write_fields(transaction, key, fields | {name: b"%d" % total})
    return total


def hincrbyfloat(transaction: Transaction, args: list[bytes]) -> Reply:
    _, key, name, increment = args
    if math.isinf(number(increment)):
        raise CommandError("ERR value is NaN or Infinity")
    fields = read_fields(transaction, key)
    value = fields.get(name, b"0")
    number(value, "ERR hash value is not a float")
    total = add_floats(value, increment)
    write_fields(transaction, key, fields | {name: total})
    return total


def hget(transaction: Transaction, args: list[bytes]) -> Reply:
    return read_fields(transaction, args[1]).get(args[2])


def hmget(transaction: Transaction, args: list[bytes]) -> Reply:
    return list(map(read_fields(transaction, args[1]).get, args[2:]))


def hgetall(transaction: Transaction, args: list[bytes]) -> Reply:
    record = fetch(transaction, args[1], _HASH)
    if record is None:
        return {}
    count = len(unpack_strings(record.value))
    header = b"%%%d\r\n" % (count // 2) if transaction.protocol == 3 else b"*%d\r\n" % count
    return Encoded(header + record.value)


def hkeys(transaction: Transaction, args: list[bytes]) -> Reply:
    return list(read_fields(transaction, args[1]))


def hvals(transaction: Transaction, args: list[bytes]) -> Reply:
    return list(read_fields(transaction, args[1]).values())


def hlen(transaction: Transaction, args: list[bytes]) -> Reply:
    return len(read_fields(transaction, args[1]))


def hexists(transaction: Transaction, args: list[bytes]) -> Reply:
    return args[2] in read_fields(transaction, args[1])


def hstrlen(transaction: Transaction, args: list[bytes]) -> Reply:
    return len(read_fields(transaction, args[1]).get(args[2], b""))


def hrandfield(transaction: Transaction, args: list[bytes]) -> Reply:
    count = integer(args[2]) if len(args) > 2 else None
    if [word.upper() for word in args[3:]] not in ([], [b"WITHVALUES"]):
        raise CommandError(SYNTAX_ERROR)
    chosen = sample(list(read_fields(transaction, args[1]).items()), 1 if count is None else count)
    if count is None:
        return chosen[0][0] if chosen else None
    return pairs_reply(chosen, transaction.protocol) if args[3:] else [name for name, _ in chosen]


def hscan(transaction: Transaction, args: list[bytes]) -> Reply:
    scan_cursor(args[2])
    return scan_reply(args, list(read_fields(transaction, args[1]).items()))


COMMANDS: dict[bytes, KeyFunction] = {
    b"HSET": hset,
    b"HMSET": hmset,
    b"HSETNX": hsetnx,
    b"HDEL": hdel,
    b"HINCRBY": hincrby,
    b"HINCRBYFLOAT": hincrbyfloat,
    b"HGET": hget,
    b"HMGET": hmget,
    b"HGETALL": hgetall,
    b"HKEYS": hkeys,
    b"HVALS": hvals,
    b"HLEN": hlen,
    b"HEXISTS": hexists,
    b"HSTRLEN": hstrlen,
    b"HRANDFIELD": hrandfield,
    b"HSCAN": hscan,
}
