"""Ranges of a sorted set: by rank, by score, or by member where all scores are equal."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from operator import itemgetter
from typing import TypeAlias

from common.errors import CommandError
from common.keyspace.syntax import SYNTAX_ERROR, integer, number
from common.resp import Reply
from shard.commands.access import KeyFunction
from shard.commands.members import pairs_reply
from shard.commands.sorted_sets import read_scores, remove_members
from shard.keyspace.transaction import Transaction

Entries: TypeAlias = list[tuple[bytes, float]]
Bound: TypeAlias = Callable[[Entries], int]  # finds one end of a range as a position
Measure: TypeAlias = Callable[[bytes, bool], Bound]  # reads a bound, given whether it is the upper


def by_rank(text: bytes, upper: bool) -> Bound:
    rank = integer(text)
    return lambda entries: max((rank if rank >= 0 else rank + len(entries)) + upper, 0)


def by_score(text: bytes, upper: bool) -> Bound:
    score = number(text.removeprefix(b"("), "ERR min or max is not a float")
    search = bisect_left if text.startswith(b"(") == upper else bisect_right
    return lambda entries: search(entries, score, key=itemgetter(1))


def by_member(text: bytes, upper: bool) -> Bound:
    if text in (b"-", b"+"):
        return lambda entries: len(entries) if text == b"+" else 0
    if not text.startswith((b"(", b"[")):
        raise CommandError("ERR min or max not valid string range item")
    search = bisect_left if text.startswith(b"(") == upper else bisect_right
    return lambda entries: search(entries, text[1:], key=itemgetter(0))


@dataclass(frozen=True)
class Range:
    """ZRANGE leaves the measure and the direction to its options. Its older forms fix them."""

    measure: Measure | None = None
    reverse: bool | None = None
    with_scores: bool = False
    offset: int = 0
    count: int = -1

    def select(self, transaction: Transaction, args: list[bytes]) -> Entries:
        measure = self.measure or by_rank
        # Reversed ranks count from the top. Other reversed ranges name their upper bound first.
        from_top = self.reverse and measure is by_rank
        low, high = (args[3], args[2]) if self.reverse and not from_top else args[2:4]
        start, stop = measure(low, False), measure(high, True)
        entries = list(read_scores(transaction, args[1]).items())
        if from_top:
            entries.reverse()
        chosen = entries[start(entries) : stop(entries)]
        if measure is by_rank:
            return chosen
        if self.reverse:
            chosen.reverse()
        end = None if self.count < 0 else self.offset + self.count
        return chosen[self.offset : end] if self.offset >= 0 else []


_MEASURES = {b"BYSCORE": by_score, b"BYLEX": by_member}


def _with_options(wanted: Range, words: list[bytes]) -> Range:
    remaining = iter(words)
    for word in map(bytes.upper, remaining):
        if word == b"WITHSCORES":
            wanted = replace(wanted, with_scores=True)
        elif word == b"REV" and wanted.reverse is None:
            wanted = replace(wanted, reverse=True)
        elif word in _MEASURES and wanted.measure is None:
            wanted = replace(wanted, measure=_MEASURES[word])
        elif word == b"LIMIT":
            offset, count = next(remaining, None), next(remaining, None)
            if offset is None or count is None:
                raise CommandError(SYNTAX_ERROR)
            wanted = replace(wanted, offset=integer(offset), count=integer(count))
        else:
            raise CommandError(SYNTAX_ERROR)
    if wanted.count != -1 and wanted.measure in (None, by_rank):
        raise CommandError(
            f"{SYNTAX_ERROR}, LIMIT is only supported in combination with either BYSCORE or BYLEX"
        )
    if wanted.with_scores and wanted.measure is by_member:
        raise CommandError(f"{SYNTAX_ERROR}, WITHSCORES not supported in combination with BYLEX")
    return wanted


def zrange(form: Range, transaction: Transaction, args: list[bytes]) -> Reply:
    wanted = _with_options(form, args[4:])
    entries = wanted.select(transaction, args)
    if wanted.with_scores:
        return pairs_reply(entries, transaction.protocol)
    return [member for member, _ in entries]


def zcount(measure: Measure, transaction: Transaction, args: list[bytes]) -> Reply:
    return len(Range(measure).select(transaction, args))


def zremrange(measure: Measure, transaction: Transaction, args: list[bytes]) -> Reply:
    entries = Range(measure).select(transaction, args)
    return remove_members(transaction, args[1], [member for member, _ in entries])


COMMANDS: dict[bytes, KeyFunction] = {
    b"ZRANGE": partial(zrange, Range()),
    b"ZREVRANGE": partial(zrange, Range(by_rank, reverse=True)),
    b"ZRANGEBYSCORE": partial(zrange, Range(by_score, reverse=False)),
    b"ZREVRANGEBYSCORE": partial(zrange, Range(by_score, reverse=True)),
    b"ZRANGEBYLEX": partial(zrange, Range(by_member, reverse=False)),
    b"ZREVRANGEBYLEX": partial(zrange, Range(by_member, reverse=True)),
    b"ZCOUNT": partial(zcount, by_score),
    b"ZLEXCOUNT": partial(zcount, by_member),
    b"ZREMRANGEBYRANK": partial(zremrange, by_rank),
    b"ZREMRANGEBYSCORE": partial(zremrange, by_score),
    b"ZREMRANGEBYLEX": partial(zremrange, by_member),
}
