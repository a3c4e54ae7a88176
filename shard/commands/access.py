"""Reading and rewriting a key that must be of one kind."""

from collections.abc import Callable
from typing import TypeAlias

from common.errors import CommandError
from common.records import Record
from common.resp import Reply, bulk
from shard.keyspace.transaction import Transaction

KeyFunction: TypeAlias = Callable[[Transaction, list[bytes]], Reply]

WRONG_TYPE = "WRONGTYPE Operation against a key holding the wrong kind of value"
MAX_VALUE_SIZE = 512 << 20
_MOST_SEARCHES = 16


def fetch(transaction: Transaction, key: bytes, kind: int) -> Record | None:
    record = transaction.get(key)
    if record is not None and record.kind != kind:
        raise CommandError(WRONG_TYPE)
    return record


def rewrite(transaction: Transaction, key: bytes, kind: int, value: bytes) -> None:
    """Change a key's value and keep its deadlines."""
    check_size(len(value))
    record = transaction.get(key)
    transaction.put(key, Record(kind, value) if record is None else record._replace(value=value))


def rewrite_collection(transaction: Transaction, key: bytes, kind: int, value: bytes) -> None:
    """As in Redis, a collection goes with its last member."""
    if value:
        rewrite(transaction, key, kind, value)
    else:
        transaction.delete(key)


def check_size(size: int) -> None:
    if size > MAX_VALUE_SIZE:
        raise CommandError(f"ERR the value would be larger than {MAX_VALUE_SIZE} bytes")


def surely_new(strings: list[bytes], packed: bytes) -> bool:
    """Whether these can be appended to packed strings unread, as they repeat nothing."""
    return (
        len(strings) <= _MOST_SEARCHES
        and len(set(strings)) == len(strings)
        and not any(bulk(string) in packed for string in strings)
    )
