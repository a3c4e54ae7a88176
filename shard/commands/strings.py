"""Strings and counters."""

from dataclasses import dataclass
from functools import partial

from common.errors import CommandError
from common.keyspace.syntax import LARGEST_INTEGER, SYNTAX_ERROR, integer, number
from common.records import Kind, Record
from common.resp import OK, Reply
from shard.commands.access import KeyFunction, fetch, rewrite
from shard.commands.counters import add_floats, add_integers
from shard.commands.expiry import set_deadline
from shard.commands.time_forms import (
    AT_MILLISECOND,
    AT_SECOND,
    MILLISECONDS,
    SECONDS,
    invalid_time,
)
from shard.keyspace.transaction import Transaction

_TIME_FORMS = {b"EX": SECONDS, b"PX": MILLISECONDS, b"EXAT": AT_SECOND, b"PXAT": AT_MILLISECOND}
_EXCLUSIVE = ({b"NX", b"XX"}, {b"KEEPTTL", b"PERSIST", *_TIME_FORMS})


@dataclass(frozen=True)
class _Options:
    keywords: set[bytes]
    time: bytes  # the argument of the one keyword that has one

    def deadline(self, now: int, command: bytes) -> int | None:
        for keyword in self.keywords & _TIME_FORMS.keys():
            if integer(self.time) <= 0:
                raise invalid_time(command)
            return _TIME_FORMS[keyword].deadline(int(self.time), now, command)
        return None


def _options(words: list[bytes], switches: tuple[bytes, ...]) -> _Options:
    keywords, time = set(), b""
    remaining = iter(words)
    for keyword in map(bytes.upper, remaining):
        if keyword in _TIME_FORMS and (argument := next(remaining, None)) is not None:
            time = argument
        elif keyword not in switches:
            raise CommandError(SYNTAX_ERROR)
        keywords.add(keyword)
    if any(len(keywords & group) > 1 for group in _EXCLUSIVE):
        raise CommandError(SYNTAX_ERROR)
    return _Options(keywords, time)


def get(transaction: Transaction, args: list[bytes]) -> bytes | None:
    record = fetch(transaction, args[1], Kind.STRING)
    return None if record is None else record.value


def get_or_null(transaction: Transaction, args: list[bytes]) -> Reply:
    """One key's part of MGET, to which a key of another kind is null."""
    record = transaction.get(args[1])
    return record.value if record is not None and record.kind == Kind.STRING else None


def set_string(transaction: Transaction, args: list[bytes]) -> Reply:
    name, key, value, *words = args
    options = _options(words, (b"NX", b"XX", b"GET", b"KEEPTTL"))
    deadline = options.deadline(transaction.now, name)
    replies_with_old = b"GET" in options.keywords
    old_value = get(transaction, args) if replies_with_old else None
    old = transaction.get(key)
    if (b"XX" if old is None else b"NX") in options.keywords:
        return old_value
    if old is not None and b"KEEPTTL" in options.keywords:
        deadline = old.expires_at
    if deadline is not None and deadline <= transaction.now:
        transaction.delete(key)
    else:
        transaction.put(key, Record(Kind.STRING, value, expires_at=deadline))
    return old_value if replies_with_old else OK


def setnx(transaction: Transaction, args: list[bytes]) -> Reply:
    return set_string(transaction, [*args, b"NX"]) is OK


def setex(keyword: bytes, transaction: Transaction, args: list[bytes]) -> Reply:
    name, key, time, value = args
    return set_string(transaction, [name, key, value, keyword, time])


def getset(transaction: Transaction, args: list[bytes]) -> Reply:
    return set_string(transaction, [*args, b"GET"])


def getdel(transaction: Transaction, args: list[bytes]) -> Reply:
    value = get(transaction, args)
    transaction.delete(args[1])
    return value


def getex(transaction: Transaction, args: list[bytes]) -> Reply:
    options = _options(args[2:], (b"PERSIST",))
    record = fetch(transaction, args[1], Kind.STRING)
    if record is None:
        return None
    if options.keywords:
        set_deadline(transaction, args[1], record, options.deadline(transaction.now, args[0]))
    return record.value


def append(transaction: Transaction, args: list[bytes]) -> Reply:
    value = (get(transaction, args) or b"") + args[2]
    rewrite(transaction, args[1], Kind.STRING, value)
    return len(value)


def strlen(transaction: Transaction, args: list[bytes]) -> Reply:
    return len(get(transaction, args) or b"")


def getrange(transaction: Transaction, args: list[bytes]) -> Reply:
    start, end = integer(args[2]), integer(args[3])
    value = get(transaction, args) or b""
    if end < start < 0:
        return b""
    return value[start : (end if end >= 0 else max(len(value) + end, 0)) + 1]


def count(sign: int, transaction: Transaction, args: list[bytes]) -> Reply:
    increment = sign * (integer(args[2]) if args[2:] else 1)
    if increment > LARGEST_INTEGER:
        raise CommandError("ERR decrement would overflow")
    value = get(transaction, args)
    total = add_integers(0 if value is None else integer(value), increment)
    rewrite(transaction, args[1], Kind.STRING, b"%d" % total)
    return total


def incrbyfloat(transaction: Transaction, args: list[bytes]) -> Reply:
    stored = get(transaction, args)
    operands = (b"0" if stored is None else stored, args[2])
    for operand in operands:
        number(operand)
    total = add_floats(*operands)
    rewrite(transaction, args[1], Kind.STRING, total)
    return total


COMMANDS: dict[bytes, KeyFunction] = {
    b"GET": get,
    b"_MGET": get_or_null,
    b"SET": set_string,
    b"SETNX": setnx,
    b"SETEX": partial(setex, b"EX"),
    b"PSETEX": partial(setex, b"PX"),
    b"GETSET": getset,
    b"GETDEL": getdel,
    b"GETEX": getex,
    b"APPEND": append,
    b"STRLEN": strlen,
    b"GETRANGE": getrange,
    b"INCR": partial(count, 1),
    b"INCRBY": partial(count, 1),
    b"DECR": partial(count, -1),
    b"DECRBY": partial(count, -1),
    b"INCRBYFLOAT": incrbyfloat,
}
