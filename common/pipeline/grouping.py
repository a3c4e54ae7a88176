"""GROUPBY in three phases: each shard's rows become partial groups, which merge, then finish."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, chain

import numpy as np

from common.columns.batch import Batch, concatenate_batches
from common.columns.column import (
    NULL_CODE,
    TABLE_RATIO,
    Coded,
    Column,
    Indexes,
    Numbers,
    as_numbers,
    encode_values,
    with_nulls,
)
from common.columns.distinct import Labels, label_rows
from common.columns.packing import pack_batch, unpack_batch
from common.columns.sorting import identity_ranks
from common.columns.values import Array, Cell
from common.expressions.budget import Budget
from common.generated.aggregate_pb2 import GroupStep
from common.pipeline.reducers.reducer import Grouped
from common.pipeline.reducers.table import REDUCERS

_GROUP = -1  # in a packed state, the column that says which group a row belongs to
_PURPOSE = "the groups"


@dataclass(frozen=True)
class PartialGroups:
    keys: Batch  # a row for each group
    states: tuple[Grouped, ...]  # one for each reducer

    def pack(self) -> list[bytes]:
        states = (
            state.rows.with_column(_GROUP, Numbers(state.groups.ids.astype(np.int32)))
            for state in self.states
        )
        return list(map(pack_batch, (self.keys, *states)))

    @classmethod
    def unpack(cls, packed: Sequence[bytes]) -> "PartialGroups":
        keys, *batches = map(unpack_batch, packed)
        ids = [as_numbers(batch.columns.pop(_GROUP)).values for batch in batches]
        return cls(keys, tuple(map(Grouped, (Labels(each, keys.size) for each in ids), batches)))


class _Tally:
    """Adds up what a grouping holds, and stops it at the memory limit or the deadline."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._size = 0

    def keep(self, batch: Batch) -> Batch:
        self._budget.check()
        batch = batch.select(batch.columns)
        self._size += batch.footprint() + 8 * batch.size
        self._budget.require(self._size, _PURPOSE)
        return batch

    def keep_state(self, state: Grouped) -> Grouped:
        return Grouped(state.groups, self.keep(state.rows))


@np.errstate(all="ignore")
def partial_groups(step: GroupStep, batch: Batch, budget: Budget) -> PartialGroups:
    keys = Batch(batch.size, {number: batch.column(number) for number in step.keys})
    for number in step.keys:
        if unfolded := _unfold(keys.column(number), len(step.keys), budget):
            rows, items = unfolded
            keys, batch = keys.take(rows).with_column(number, items), batch.take(rows)
    tally = _Tally(budget)
    groups, keys = _find_groups(keys, tally)
    states = (REDUCERS[r.reducer].partial(r, Grouped(groups, batch)) for r in step.reductions)
    return PartialGroups(keys, tuple(map(tally.keep_state, states)))


@np.errstate(all="ignore")
def merge_groups(step: GroupStep, parts: Sequence[PartialGroups], budget: Budget) -> PartialGroups:
    if len(parts) == 1:
        return parts[0]
    tally = _Tally(budget)
    groups, keys = _find_groups(concatenate_batches([part.keys for part in parts]), tally)
    firsts = accumulate([part.keys.size for part in parts[:-1]], initial=0)
    renumberings = [groups.ids[first:] for first in firsts]
    merged = []
    for position, reduction in enumerate(step.reductions):
        states = [part.states[position] for part in parts]
        ids = [new.take(state.groups.ids) for new, state in zip(renumberings, states, strict=True)]
        rows = concatenate_batches([state.rows for state in states])
        together = Grouped(Labels(np.concatenate(ids), groups.count), rows)
        merged.append(tally.keep_state(REDUCERS[reduction.reducer].merge(reduction, together)))
    return PartialGroups(keys, tuple(merged))


@np.errstate(all="ignore")
def finish_groups(step: GroupStep, groups: PartialGroups, budget: Budget) -> Batch:
    """In order of their keys, which does not depend on how the rows were spread."""
    columns = {number: with_nulls(column) for number, column in groups.keys.columns.items()}
    ranks = [identity_ranks(columns[number]) for number in reversed(step.keys)]
    for reduction, state in zip(step.reductions, groups.states, strict=True):
        budget.check()
        columns[reduction.output] = REDUCERS[reduction.reducer].finish(reduction, state, budget)
    finished = Batch(groups.keys.size, columns)
    return finished.take(np.lexsort(ranks)) if ranks else finished


def _find_groups(keys: Batch, tally: _Tally) -> tuple[Labels, Batch]:
    """Missing and null are one key."""
    columns = [
        Coded(np.maximum(column.codes, NULL_CODE), column.values)
        if isinstance(column, Coded) and column.codes.min(initial=NULL_CODE) < NULL_CODE
        else column
        for column in keys.columns.values()
    ]
    groups, firsts = label_rows(columns, keys.size)
    return groups, tally.keep(keys.take(firsts))


def _unfold(column: Column, width: int, budget: Budget) -> tuple[Indexes, Column] | None:
    """If a key holds arrays: for each of their items, the row that it came from, and the item."""
    if not isinstance(column, Coded):
        return None
    if len(column.values) > TABLE_RATIO * len(column):
        column = column.compact()
    if not column.holds(Array):
        return None
    items: list[Sequence[Cell]] = [
        (value.items or (None,)) if isinstance(value, Array) else (value,)
        for value in column.values
    ]
    lengths = np.fromiter(map(len, items), np.intp, len(items))
    repeats = lengths.take(column.codes)
    budget.require(8 * (width + 2) * int(repeats.sum()), _PURPOSE)
    rows = np.repeat(np.arange(len(column)), repeats)
    # How far each row's items lie in the list of all items from where they go.
    shifts = lengths.cumsum().take(column.codes) - repeats.cumsum()
    places = np.arange(len(rows)) + shifts.take(rows)
    return rows, encode_values(list(chain.from_iterable(items))).take(places)
