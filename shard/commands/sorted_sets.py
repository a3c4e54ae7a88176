"""Sorted sets, stored as a msgpack map from member to score, in rank order."""

import math
from functools import partial
from itertools import islice, takewhile
from operator import itemgetter

import msgspec

from common.errors import CommandError
from common.keyspace.scanning import scan_cursor
from common.keyspace.syntax import SYNTAX_ERROR, number, pop_count, wrong_count
from common.records import Kind
from common.resp import NULL_ARRAY, Reply, format_double
from shard.commands.access import KeyFunction, fetch, rewrite_collection
from shard.commands.members import pairs_reply, scan_reply
from shard.keyspace.transaction import Transaction

_DECODER = msgspec.msgpack.Decoder(dict[bytes, float])
_ZADD_OPTIONS = {b"NX", b"XX", b"GT", b"LT", b"CH", b"INCR"}


def read_scores(transaction: Transaction, key: bytes) -> dict[bytes, float]:
    record = fetch(transaction, key, Kind.SORTED_SET)
    return {} if record is None else _DECODER.decode(record.value)


def write_scores(transaction: Transaction, key: bytes, scores: dict[bytes, float]) -> None:
    ranked = dict(sorted(scores.items(), key=itemgetter(1, 0)))
    value = msgspec.msgpack.encode(ranked) if ranked else b""
    rewrite_collection(transaction, key, Kind.SORTED_SET, value)


def remove_members(transaction: Transaction, key: bytes, members: list[bytes]) -> int:
    scores = read_scores(transaction, key)
    removed = sum(scores.pop(member, None) is not None for member in members)
    if removed:
        write_scores(transaction, key, scores)
    return removed


def zadd(transaction: Transaction, args: list[bytes]) -> Reply:
    options, entries = _zadd_arguments(args[2:])
    scores = read_scores(transaction, args[1])
    size, changes, result = len(scores), 0, None
    for score, member in entries:
        old = scores.get(member)
        if (b"XX" if old is None else b"NX") in options:
            continue
        new = score + old if old is not None and b"INCR" in options else score
        if math.isnan(new):
            raise CommandError("ERR resulting score is not a number (NaN)")
        if old is not None and (
            (b"GT" in options and new <= old) or (b"LT" in options and new >= old)
        ):
            continue
        changes += new != old
        result = scores[member] = new
    if changes:
        write_scores(transaction, args[1], scores)
    if b"INCR" in options:
        return result
    return changes if b"CH" in options else len(scores) - size


def _zadd_arguments(words: list[bytes]) -> tuple[set[bytes], list[tuple[float, bytes]]]:
    keywords = list(takewhile(_ZADD_OPTIONS.__contains__, map(bytes.upper, words)))
    options, rest = set(keywords), words[len(keywords) :]
    if not rest or len(rest) % 2:
        raise CommandError(SYNTAX_ERROR)
    if options >= {b"NX", b"XX"}:
        raise CommandError("ERR XX and NX options at the same time are not compatible")
    if len(options & {b"NX", b"GT", b"LT"}) > 1:
        raise CommandError("ERR GT, LT, and/or NX options at the same time are not compatible")
    if b"INCR" in options and len(rest) > 2:
        raise CommandError("ERR INCR option supports a single increment-element pair")
    return options, list(zip(map(number, rest[::2]), rest[1::2], strict=True))


def zincrby(transaction: Transaction, args: list[bytes]) -> Reply:
    return zadd(transaction, [*args[:2], b"INCR", *args[2:]])


def zrem(transaction: Transaction, args: list[bytes]) -> Reply:
    return remove_members(transaction, args[1], args[2:])


def zpop(highest: bool, transaction: Transaction, args: list[bytes]) -> Reply:
    count = pop_count(args)
    entries = read_scores(transaction, args[1]).items()
    popped = list(islice(reversed(entries) if highest else entries, 1 if count is None else count))
    remove_members(transaction, args[1], [member for member, _ in popped])
    return pairs_reply(popped, 2 if count is None else transaction.protocol)


def zcard(transaction: Transaction, args: list[bytes]) -> Reply:
    return len(read_scores(transaction, args[1]))


def zscore(transaction: Transaction, args: list[bytes]) -> Reply:
    return read_scores(transaction, args[1]).get(args[2])


def zmscore(transaction: Transaction, args: list[bytes]) -> Reply:
    return list(map(read_scores(transaction, args[1]).get, args[2:]))


def zrank(reverse: bool, transaction: Transaction, args: list[bytes]) -> Reply:
    _, key, member, *options = args
    if len(options) > 1:
        raise wrong_count(args)
    if options and options[0].upper() != b"WITHSCORE":
        raise CommandError(SYNTAX_ERROR)
    scores = read_scores(transaction, key)
    if member not in scores:
        return NULL_ARRAY if options else None
    rank = list(reversed(scores) if reverse else scores).index(member)
    return [rank, scores[member]] if options else rank


def zscan(transaction: Transaction, args: list[bytes]) -> Reply:
    scan_cursor(args[2])
    scores = read_scores(transaction, args[1])
    return scan_reply(args, [(member, format_double(score)) for member, score in scores.items()])


COMMANDS: dict[bytes, KeyFunction] = {
    b"ZADD": zadd,
    b"ZINCRBY": zincrby,
    b"ZREM": zrem,
    b"ZPOPMIN": partial(zpop, False),
    b"ZPOPMAX": partial(zpop, True),
    b"ZCARD": zcard,
    b"ZSCORE": zscore,
    b"ZMSCORE": zmscore,
    b"ZRANK": partial(zrank, False),
    b"ZREVRANK": partial(zrank, True),
    b"ZSCAN": zscan,
}
