"""SHOAL.VERSION, which WATCH and EXEC compare. Clients cannot send it."""

from common.resp import Reply
from shard.commands.access import KeyFunction
from shard.keyspace.transaction import Transaction


def version(transaction: Transaction, args: list[bytes]) -> Reply:
    """Every write takes a new stamp, apart from those that only set a deadline."""
    if (record := transaction.get(args[1])) is None:
        return None
    return [record.stamp, record.expires_at, record.field_expiry]


COMMANDS: dict[bytes, KeyFunction] = {b"SHOAL.VERSION": version}
