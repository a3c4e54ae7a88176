"""The deadline of a whole key: EXPIRE, TTL and their kin."""

from functools import partial

from common.errors import CommandError, shown
from common.keyspace.syntax import integer
from common.records import Record
from common.resp import Reply
from shard.commands.access import KeyFunction
from shard.commands.time_forms import (
    AT_MILLISECOND,
    AT_SECOND,
    CONDITIONS,
    MILLISECONDS,
    NO_DEADLINE,
    NO_SUCH_KEY,
    SECONDS,
    TimeForm,
    may_change,
)
from shard.keyspace.transaction import Transaction


def set_deadline(transaction: Transaction, key: bytes, record: Record, at: int | None) -> None:
    if at is not None and at <= transaction.now:
        transaction.delete(key)
    else:
        transaction.set_expiry(key, at, record.field_expiry)


def expire(form: TimeForm, transaction: Transaction, args: list[bytes]) -> Reply:
    conditions = _conditions(args[3:])
    deadline = form.deadline(integer(args[2]), transaction.now, args[0])
    record = transaction.get(args[1])
    if record is None or not may_change(conditions, record.expires_at, deadline):
        return 0
    set_deadline(transaction, args[1], record, deadline)
    return 1


def _conditions(words: list[bytes]) -> set[bytes]:
    for word in words:
        if word.upper() not in CONDITIONS:
            raise CommandError(f"ERR Unsupported option {shown(word)}")
    conditions = set(map(bytes.upper, words))
    if b"NX" in conditions and len(conditions) > 1:
        raise CommandError("ERR NX and XX, GT or LT options at the same time are not compatible")
    if conditions >= {b"GT", b"LT"}:
        raise CommandError("ERR GT and LT options at the same time are not compatible")
    return conditions


def persist(transaction: Transaction, args: list[bytes]) -> Reply:
    record = transaction.get(args[1])
    if record is None or record.expires_at is None:
        return 0
    set_deadline(transaction, args[1], record, None)
    return 1


def ttl(form: TimeForm, transaction: Transaction, args: list[bytes]) -> Reply:
    record = transaction.get(args[1])
    if record is None:
        return NO_SUCH_KEY
    if record.expires_at is None:
        return NO_DEADLINE
    return (record.expires_at - form.origin(transaction.now) + form.unit // 2) // form.unit


COMMANDS: dict[bytes, KeyFunction] = {
    b"EXPIRE": partial(expire, SECONDS),
    b"PEXPIRE": partial(expire, MILLISECONDS),
    b"EXPIREAT": partial(expire, AT_SECOND),
    b"PEXPIREAT": partial(expire, AT_MILLISECOND),
    b"PERSIST": persist,
    b"TTL": partial(ttl, SECONDS),
    b"PTTL": partial(ttl, MILLISECONDS),
    b"EXPIRETIME": partial(ttl, AT_SECOND),
    b"PEXPIRETIME": partial(ttl, AT_MILLISECOND),
}
