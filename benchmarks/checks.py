"""Checks of the answers, made before a class is timed."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmarks.results import Check
from shoal.client import Command, as_map

Agreement = Callable[[Any, Any], bool]

# docs/compatibility.md lists differences that real text runs into, such as newer stems. A query
# that differs is always reported, and a class fails when more than this share do.
TEXT_TOLERANCE = 0.02


def compare(
    queries: Sequence[Command],
    ours: Sequence[Any],
    theirs: Sequence[Any],
    agree: Agreement,
    tolerance: float = 0.0,
) -> Check:
    differences = tuple(
        query[2].decode()
        for query, our, their in zip(queries, ours, theirs, strict=True)
        if not agree(our, their)
    )
    note = f"{len(queries) - len(differences)} of {len(queries)} answers agree"
    return Check(len(differences) <= tolerance * len(queries), note, differences)


def text_checks(query_class: str) -> list[tuple[tuple[bytes, ...], Agreement]]:
    """Options to add to a class's queries, and what must then agree.

    Expanded terms are scored in Shoal's own way, so only their totals can be compared. In an
    intersection RediSearch forgets some of a word's stemmed forms, so it ranks soundly only
    without them.
    """
    if query_class in ("prefix", "fuzzy"):
        return [((), _same_total)]
    if query_class in ("pair", "without"):
        return [((), _same_total), ((b"VERBATIM",), _same_hits)]
    return [((), _same_hits)]


def flights_agreement(query_class: str) -> Agreement:
    if query_class == "search":
        return _same_hits
    # RediSearch's QUANTILE is approximate, and the delays are whole minutes.
    slack = 2.0 if query_class == "quantile" else 0.0
    return lambda ours, theirs: _same_groups(ours, theirs, slack)


def recall(replies: Sequence[Any], nearest: NDArray[np.int64]) -> float:
    """The share of the true neighbours that the replies hold."""
    found = sum(
        len({int(key.partition(b":")[2]) for key in reply[1::2]}.intersection(rows))
        for reply, rows in zip(replies, nearest.tolist(), strict=True)
    )
    return found / nearest.size


def _same_total(ours: Any, theirs: Any) -> bool:
    return bool(ours[0] == theirs[0])


def _same_hits(ours: Any, theirs: Any) -> bool:
    def hits(reply: Any) -> list[Any]:
        return [(key, as_map(fields)) for key, fields in zip(reply[1::2], reply[2::2], strict=True)]

    return _same_total(ours, theirs) and hits(ours) == hits(theirs)


def _same_groups(ours: Any, theirs: Any, slack: float) -> bool:
    """Each row is a group's names and then one reduced number, and rows come in any order."""
    our, their = ({tuple(row[:-1]): float(row[-1]) for row in r[1:]} for r in (ours, theirs))
    return our.keys() == their.keys() and all(
        math.isclose(our[group], their[group], rel_tol=1e-9, abs_tol=slack) for group in our
    )
