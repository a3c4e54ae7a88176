"""Sets, stored as packed strings in the order in which they were added."""

from collections.abc import Iterable

from common.errors import CommandError
from common.keyspace.scanning import scan_cursor
from common.keyspace.syntax import SYNTAX_ERROR, integer, pop_count
from common.records import Kind, pack_strings, unpack_strings
from common.resp import Members, Reply
from shard.commands.access import KeyFunction, fetch, rewrite, rewrite_collection, surely_new
from shard.commands.members import sample, scan_reply
from shard.keyspace.transaction import Transaction


def _packed(transaction: Transaction, key: bytes) -> bytes:
    record = fetch(transaction, key, Kind.SET)
    return b"" if record is None else record.value


def _members(transaction: Transaction, key: bytes) -> list[bytes]:
    return unpack_strings(_packed(transaction, key))


def _remove(transaction: Transaction, key: bytes, unwanted: Iterable[bytes]) -> int:
    members, doomed = _members(transaction, key), set(unwanted)
    kept = tuple(member for member in members if member not in doomed)
    if len(kept) < len(members):
        rewrite_collection(transaction, key, Kind.SET, pack_strings(kept) if kept else b"")
    return len(members) - len(kept)


def sadd(transaction: Transaction, args: list[bytes]) -> Reply:
    packed, added = _packed(transaction, args[1]), args[2:]
    if not surely_new(added, packed):
        present = set(unpack_strings(packed))
        added = [member for member in dict.fromkeys(added) if member not in present]
    if added:
        rewrite(transaction, args[1], Kind.SET, packed + pack_strings(tuple(added)))
    return len(added)


def srem(transaction: Transaction, args: list[bytes]) -> Reply:
    return _remove(transaction, args[1], args[2:])


def spop(transaction: Transaction, args: list[bytes]) -> Reply:
    count = pop_count(args)
    chosen = sample(_members(transaction, args[1]), 1 if count is None else count)
    _remove(transaction, args[1], chosen)
    return next(iter(chosen), None) if count is None else Members(chosen)


def srandmember(transaction: Transaction, args: list[bytes]) -> Reply:
    if len(args) > 3:
        raise CommandError(SYNTAX_ERROR)
    count = integer(args[2]) if args[2:] else 1
    chosen = sample(_members(transaction, args[1]), count)
    return chosen if args[2:] else next(iter(chosen), None)


def smembers(transaction: Transaction, args: list[bytes]) -> Reply:
    return Members(_members(transaction, args[1]))


def sismember(transaction: Transaction, args: list[bytes]) -> Reply:
    return args[2] in _members(transaction, args[1])


def smismember(transaction: Transaction, args: list[bytes]) -> Reply:
    present = set(_members(transaction, args[1]))
    return [member in present for member in args[2:]]


def scard(transaction: Transaction, args: list[bytes]) -> Reply:
    return len(_members(transaction, args[1]))


def sscan(transaction: Transaction, args: list[bytes]) -> Reply:
    scan_cursor(args[2])
    return scan_reply(args, [(member,) for member in _members(transaction, args[1])])


COMMANDS: dict[bytes, KeyFunction] = {
    b"SADD": sadd,
    b"SREM": srem,
    b"SPOP": spop,
    b"SRANDMEMBER": srandmember,
    b"SMEMBERS": smembers,
    b"SISMEMBER": sismember,
    b"SMISMEMBER": smismember,
    b"SCARD": scard,
    b"SSCAN": sscan,
}
