"""Commands on a key of any kind."""

from common.keyspace.types import TYPE_NAMES
from common.resp import Reply, Status
from shard.commands.access import KeyFunction
from shard.keyspace.transaction import Transaction


def delete(transaction: Transaction, args: list[bytes]) -> Reply:
    return transaction.delete(args[1])


def exists(transaction: Transaction, args: list[bytes]) -> Reply:
    return transaction.get(args[1]) is not None


def type_of(transaction: Transaction, args: list[bytes]) -> Reply:
    record = transaction.get(args[1])
    return Status("none" if record is None else TYPE_NAMES[record.kind])


COMMANDS: dict[bytes, KeyFunction] = {
    b"DEL": delete,
    b"UNLINK": delete,
    b"EXISTS": exists,
    b"TYPE": type_of,
}
