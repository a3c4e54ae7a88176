"""Rows as numbered columns. On a shard, a batch reads a document's columns when first asked."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from common.columns.column import Coded, Column, Indexes, concatenate
from common.columns.sorted_strings import SMALL_BYTES, SortedStrings


class Documents(Protocol):
    """The documents behind a batch's rows."""

    def read(self, column: int) -> Column: ...

    def take(self, rows: Indexes) -> "Documents": ...


@dataclass(frozen=True, slots=True)
class Batch:
    size: int
    columns: dict[int, Column] = field(default_factory=dict)
    documents: Documents | None = None

    def column(self, number: int) -> Column:
        if self.documents is None or number in self.columns:
            return self.columns[number]
        return self.documents.read(number)

    def column_at(self, number: int, rows: Indexes) -> Column:
        if self.documents is None or number in self.columns:
            return self.columns[number].take(rows)
        return self.documents.take(rows).read(number)

    def take(self, rows: Indexes) -> "Batch":
        columns = {number: column.take(rows) for number, column in self.columns.items()}
        return Batch(len(rows), columns, self.documents and self.documents.take(rows))

    def with_column(self, number: int, column: Column) -> "Batch":
        return Batch(self.size, {**self.columns, number: column}, self.documents)

    def select(self, numbers: Iterable[int]) -> "Batch":
        """These columns alone, holding on to little else."""
        return Batch(self.size, {number: _compact(self.column(number)) for number in numbers})

    def footprint(self) -> int:
        return sum(column.footprint() for column in self.columns.values())


def _compact(column: Column) -> Column:
    if not isinstance(column, Coded):
        return column
    is_small = isinstance(column.values, SortedStrings) and column.values.nbytes <= SMALL_BYTES
    return column if is_small else column.compact()


def concatenate_batches(batches: Sequence[Batch]) -> Batch:
    """The batches must have the same columns."""
    columns = {
        number: concatenate([batch.columns[number] for batch in batches])
        for number in batches[0].columns
    }
    return Batch(sum(batch.size for batch in batches), columns)
