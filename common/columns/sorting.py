"""Ordering rows by several columns.

A later key is read only for the rows that the earlier ones left tied and that may still be wanted.
That is what makes the stamp and the key, which end every order of documents, nearly free.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from common.columns.batch import Batch
from common.columns.column import FIRST_CODE, Coded, Column, Indexes, Numbers, missing_rows
from common.columns.distinct import Labels
from common.columns.sorted_strings import SortedStrings
from common.columns.values import Cell, sort_key
from common.generated.aggregate_pb2 import SortColumn

_LAST = np.iinfo(np.int64).max


def ranks(column: Column, descending: bool = False) -> NDArray[np.int64]:
    """Integers that compare as the values do. Missing values come last in either direction."""
    rank = _number_ranks(column) if isinstance(column, Numbers) else _value_ranks(column)
    if descending:
        rank = ~rank
    if (missing := missing_rows(column)) is not None:
        rank[missing] = _LAST
    return rank


def identity_ranks(column: Column) -> NDArray[np.int64]:
    """Like `ranks`, but no two distinct values tie, as arrays with one first item otherwise do."""
    if isinstance(column, Numbers):
        return ranks(column)
    return _value_ranks(column, lambda value: (sort_key(value), repr(value)))


def _number_ranks(column: Numbers) -> NDArray[np.int64]:
    if column.values.dtype.kind != "f":
        return column.values.astype(np.int64)
    # Adding zero makes -0 into 0. The bits of a negative double run backwards.
    values = column.values + 0.0
    values[np.isnan(values)] = np.nan
    bits: NDArray[np.int64] = values.view(np.int64)
    bits ^= (bits >> 63) & _LAST
    return bits


def _value_ranks(column: Coded, key_of: Callable[[Cell], Any] = sort_key) -> NDArray[np.int64]:
    if isinstance(column.values, SortedStrings):  # Its codes compare as they do.
        return column.codes.astype(np.int64)
    column = column.compact()
    keys: list[Any] = list(column.values[FIRST_CODE:])
    if set(map(type, keys)) != {bytes}:
        keys = list(map(key_of, column.values))
        rank_of = {key: rank for rank, key in enumerate(sorted(set(keys)))}
        return np.array([rank_of[key] for key in keys], np.int64).take(column.codes)
    table = np.full(len(column.values), -1, np.int64)
    table[FIRST_CODE:][sorted(range(len(keys)), key=keys.__getitem__)] = np.arange(len(keys))
    return table.take(column.codes)


def sort_rows(batch: Batch, keys: Iterable[SortColumn], limit: int) -> Indexes:
    """The first `limit` rows in order. Rows that tie on every key stay as they were."""
    rows = np.arange(batch.size if limit else 0)
    # The positions in `rows` that still tie with a neighbour, and where each one's run starts.
    tied, runs = rows.copy(), np.zeros(len(rows), np.intp)
    for number, key in enumerate(keys):
        if len(tied) < 2:
            break
        column = batch.column_at(key.column, rows[tied]) if number else batch.column(key.column)
        rank = ranks(column, key.descending)
        if len(rows) > limit:
            # Only the last run reaches past the limit.
            start, first = int(runs[-1]), int(runs.searchsorted(runs[-1]))
            tail, place = rank[first:], limit - start - 1
            kept = np.flatnonzero(tail <= np.partition(tail, place)[place])
            rows = np.concatenate((rows[:start], rows[start:].take(kept)))
            rank = np.concatenate((rank[:first], tail.take(kept)))
            tied, runs = tied[: len(rank)], runs[: len(rank)]
        order = np.lexsort((rank, runs)) if runs[-1] != runs[0] else rank.argsort(kind="stable")
        rows[tied] = rows[tied[order]]
        tied, runs = _still_tied(tied, runs, rank[order])
    return rows[:limit]


def _still_tied(tied: Indexes, runs: Indexes, rank: Indexes) -> tuple[Any, Any]:
    starts = np.ones(len(tied) + 1, np.bool_)
    starts[1:-1] = (rank[1:] != rank[:-1]) | (runs[1:] != runs[:-1])
    shared = ~(starts[:-1] & starts[1:])
    return tied[shared], np.maximum.accumulate(np.where(starts[:-1], tied, 0))[shared]


def first_rows(batch: Batch, groups: Labels, keys: Iterable[SortColumn]) -> Indexes:
    """The row that sorts first in each group that has any."""
    rows = np.arange(batch.size)
    ids = groups.ids
    for key in keys:
        if np.bincount(ids, minlength=1).max() <= 1:
            break
        best = _is_least(ranks(batch.column_at(key.column, rows), key.descending), ids, groups)
        rows, ids = rows[best], ids[best]
    return rows[_is_least(rows, ids, groups)]


def _is_least(rank: Indexes, ids: Indexes, groups: Labels) -> NDArray[np.bool_]:
    least = np.full(groups.count, _LAST)
    np.minimum.at(least, ids, rank)
    is_least: NDArray[np.bool_] = rank == least.take(ids)
    return is_least
