"""The deadlines of a hash's fields: HEXPIRE, HTTL and their kin. Each replies field by field."""

from functools import partial

from common.arguments import parse_integer
from common.errors import CommandError
from common.keyspace.deadlines import pack_deadlines, unpack_deadlines
from common.keyspace.syntax import integer
from common.resp import Reply
from shard.commands.access import KeyFunction
from shard.commands.hashes import read_fields, write_fields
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

_LATEST = 2**46 - 1
_UNCHANGED, _CHANGED, _DELETED = 0, 1, 2


def hexpire(form: TimeForm, transaction: Transaction, args: list[bytes]) -> Reply:
    key = args[1]
    fields, deadlines = read_fields(transaction, key), _read_deadlines(transaction, key)
    amount = integer(args[2])
    if amount < 0:
        raise CommandError("ERR invalid expire time, must be >= 0")
    deadline = form.deadline(amount, transaction.now, args[0], _LATEST)
    conditions = [args[3].upper()] if args[3].upper() in CONDITIONS else []
    names = _names(args[3 + len(conditions) :], "Parameter `numFields` should be greater than 0")
    outcomes = []
    for name in names:
        if name not in fields:
            outcomes.append(NO_SUCH_KEY)
        elif not may_change(conditions, deadlines.get(name), deadline):
            outcomes.append(_UNCHANGED)
        elif deadline > transaction.now:
            deadlines[name] = deadline
            outcomes.append(_CHANGED)
        else:
            del fields[name]
            outcomes.append(_DELETED)
    if _CHANGED in outcomes:
        _write_deadlines(transaction, key, deadlines)
    elif _DELETED in outcomes:
        write_fields(transaction, key, fields, without_deadline=set(names) - fields.keys())
    return outcomes


def hpersist(transaction: Transaction, args: list[bytes]) -> Reply:
    key = args[1]
    fields, deadlines = read_fields(transaction, key), _read_deadlines(transaction, key)
    outcomes = [
        _CHANGED if deadlines.pop(name, None) else NO_DEADLINE if name in fields else NO_SUCH_KEY
        for name in _names(args[2:])
    ]
    if _CHANGED in outcomes:
        _write_deadlines(transaction, key, deadlines)
    return outcomes


def httl(form: TimeForm, transaction: Transaction, args: list[bytes]) -> Reply:
    fields, deadlines = read_fields(transaction, args[1]), _read_deadlines(transaction, args[1])

    def report(name: bytes) -> int:
        if name not in deadlines:
            return NO_DEADLINE if name in fields else NO_SUCH_KEY
        # Redis rounds a field's time up, though a key's to the nearest unit.
        return (deadlines[name] - form.origin(transaction.now) + form.unit - 1) // form.unit

    return [report(name) for name in _names(args[2:])]


def _names(
    words: list[bytes], bad_count: str = "Number of fields must be a positive integer"
) -> list[bytes]:
    keyword, count, *names = words
    if keyword.upper() != b"FIELDS":
        raise CommandError("ERR Mandatory argument FIELDS is missing or not at the right position")
    if (parse_integer(count) or 0) < 1:
        raise CommandError(f"ERR {bad_count}")
    if int(count) != len(names):
        raise CommandError("ERR The `numfields` parameter must match the number of arguments")
    return names


def _read_deadlines(transaction: Transaction, key: bytes) -> dict[bytes, int]:
    record = transaction.get(key)
    return {} if record is None else unpack_deadlines(record.field_expiry)


def _write_deadlines(transaction: Transaction, key: bytes, deadlines: dict[bytes, int]) -> None:
    record = transaction.get(key)
    assert record is not None
    transaction.set_expiry(key, record.expires_at, pack_deadlines(deadlines))


COMMANDS: dict[bytes, KeyFunction] = {
    b"HEXPIRE": partial(hexpire, SECONDS),
    b"HPEXPIRE": partial(hexpire, MILLISECONDS),
    b"HEXPIREAT": partial(hexpire, AT_SECOND),
    b"HPEXPIREAT": partial(hexpire, AT_MILLISECOND),
    b"HPERSIST": hpersist,
    b"HTTL": partial(httl, SECONDS),
    b"HPTTL": partial(httl, MILLISECONDS),
    b"HEXPIRETIME": partial(httl, AT_SECOND),
    b"HPEXPIRETIME": partial(httl, AT_MILLISECOND),
}
