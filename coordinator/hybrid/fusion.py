"""Fusing two rankings into one. Ties go to the older write, then to the lesser key."""

from dataclasses import dataclass

import numpy as np

from common.columns.batch import Batch, concatenate_batches
from common.columns.column import Column, Numbers, as_numbers, from_values
from common.columns.distinct import label_rows
from common.columns.sorting import sort_rows
from common.columns.values import Array, Cell, format_number
from common.generated.aggregate_pb2 import SortColumn
from common.pipeline.binding import KEY, STAMP
from coordinator.aggregate.reply import Table
from coordinator.aggregate.request import SCORE
from coordinator.hybrid.arguments import HybridArguments

# The columns of fused rows, after the stamp and the key. A ranking that lacks a row leaves a gap.
FUSED, TEXT_SCORE, TEXT_RANK, VECTOR_SCORE, VECTOR_RANK = range(KEY + 1, KEY + 6)

_ORDER = (
    SortColumn(column=FUSED, descending=True),
    SortColumn(column=STAMP),
    SortColumn(column=KEY),
)


@dataclass(frozen=True)
class _Side:
    weight: float
    score_column: int
    rank_column: int


def fuse(text: Table, vector: Table, given: HybridArguments) -> Batch:
    """Each ranking's rows are in order. The result has a row for each key in either, best first."""
    how = given.combination
    both = concatenate_batches([table.rows.select((STAMP, KEY)) for table in (text, vector)])
    labels, firsts = label_rows([both.column(KEY)], both.size)
    columns, fused = both.take(firsts).columns, np.zeros(labels.count)
    sides = _Side(how.alpha, TEXT_SCORE, TEXT_RANK), _Side(how.beta, VECTOR_SCORE, VECTOR_RANK)
    places = np.split(labels.ids, [text.rows.size])
    for table, side, own in zip((text, vector), sides, places, strict=True):
        scores, ranks = np.zeros(labels.count), np.zeros(labels.count)
        scores[own], ranks[own] = _scores(table), np.arange(1, len(own) + 1)
        fused[own] += side.weight * scores[own] if how.linear else 1 / (how.constant + ranks[own])
        columns[side.score_column] = Numbers(scores, ranks == 0)
        columns[side.rank_column] = Numbers(ranks, ranks == 0)
    rows = Batch(labels.count, {**columns, FUSED: Numbers(fused)})
    return rows.take(sort_rows(rows, _ORDER, rows.size))


def _scores(table: Table) -> np.ndarray:
    (output,) = (output for output in table.pipeline.outputs if output.name == SCORE)
    return as_numbers(table.rows.column(output.column)).floats()


def explain(rows: Batch, given: HybridArguments) -> Column:
    """For each row, its score and how that came about."""
    how, clause = given.combination, given.vector
    method = b"RRF, the sum of 1 / (%g + rank)" % how.constant
    if how.linear:
        method = b"LINEAR, %g * text score + %g * vector score" % (how.alpha, how.beta)
    search = b"KNN %d" % clause.k if clause.radius is None else b"RANGE, radius %g" % clause.radius

    def explained(fused: Cell, *parts: Cell) -> Array:
        assert isinstance(fused, float)
        lines = (
            _line(b"text", given.text.scorer.encode(), *parts[:2]),
            _line(b"vector", search, *parts[2:]),
        )
        heading = b"final score %b by %b" % (format_number(fused), method)
        return Array((fused, Array((heading, Array(lines)))))

    columns = (FUSED, TEXT_SCORE, TEXT_RANK, VECTOR_SCORE, VECTOR_RANK)
    return from_values(list(map(explained, *(rows.column(each).to_list() for each in columns))))


def _line(side: bytes, method: bytes, score: Cell, rank: Cell) -> bytes:
    if not (isinstance(score, float) and isinstance(rank, float)):
        return b"%b: no match (%b)" % (side, method)
    return b"%b rank %d, score %b (%b)" % (side, rank, format_number(score), method)
