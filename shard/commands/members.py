"""Scanning and sampling, which work alike on hashes, sets and sorted sets."""

import random
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import TypeVar

from common.errors import CommandError
from common.keyspace.patterns import glob_matcher
from common.keyspace.scanning import scan_options
from common.resp import Reply

_Member = TypeVar("_Member")

_MOST_REPEATS = 1_000_000


def scan_reply(args: list[bytes], entries: Sequence[tuple[bytes, ...]]) -> Reply:
    """A value is read whole anyway, so one page holds all of it, as with Redis's small values."""
    if not entries:
        return [b"0", []]
    options = scan_options(args[0], args[3:])
    matches = glob_matcher(options.pattern)
    found = (entry if options.values else entry[:1] for entry in entries if matches(entry[0]))
    return [b"0", list(chain.from_iterable(found))]


def sample(members: Sequence[_Member], count: int) -> list[_Member]:
    """Distinct members for a positive count, and possibly repeated ones for a negative count."""
    if count < -_MOST_REPEATS:
        raise CommandError("ERR value is out of range")
    if count >= len(members) or not members:
        return list(members)
    return random.sample(members, count) if count >= 0 else random.choices(members, k=-count)


def pairs_reply(pairs: Iterable[tuple[bytes, Reply]], protocol: int) -> Reply:
    return list(pairs if protocol == 3 else chain.from_iterable(pairs))
