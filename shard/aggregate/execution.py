"""A shard's half of a pipeline: from the query's matches to partial groups, or to rows in order."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from common.columns.batch import Batch
from common.columns.column import Column, Numbers
from common.columns.packing import pack_batch
from common.expressions.budget import Budget
from common.generated.aggregate_pb2 import (
    AggregatePlan,
    AggregateResult,
    ArrangeStep,
    ShardPipeline,
    Source,
)
from common.pipeline.grouping import partial_groups
from common.pipeline.running import Trace, arrange, run_steps
from common.schema import FieldType, Schema
from shard.aggregate.documents import Documents, Segments, number_documents, readers_for
from shard.aggregate.sources import WORTH_KEEPING
from shard.aggregate.terms import matched_terms
from shard.index.snapshot import Snapshot
from shard.search.matching import Matches


def execute(
    plan: AggregatePlan, snapshot: Snapshot, matches: Matches, budget: Budget, trace: Trace
) -> tuple[AggregateResult, Batch]:
    """The result, and the rows that a cursor keeps. With a cursor, the result holds no rows."""
    pipeline = plan.pipeline
    rows = _batch_of(plan, snapshot, matches, budget)
    trace.lap(rows.size)
    rows = run_steps(pipeline.steps, rows, budget, trace)
    result = AggregateResult(
        total=rows.size,
        statistics=matches.statistics,
        partial=snapshot.partial,
    )
    if pipeline.HasField("group"):
        groups = partial_groups(pipeline.group, rows, budget)
        result.sent = groups.keys.size
        result.batches.extend(groups.pack())
        trace.lap(groups.keys.size)
        return result, rows
    if _sorts_by_strings(pipeline, snapshot.schema):
        rows = _best_of_each_segment(pipeline.arrange, rows, budget)
    rows = arrange(pipeline.arrange, rows, budget)
    rows = replace(rows, documents=replace(_documents(rows), keep=False))
    trace.lap(rows.size)
    if not plan.cursor:
        result.MergeFrom(send_rows(pipeline, rows, budget, trace))
    return result, rows


def send_rows(
    pipeline: ShardPipeline, rows: Batch, budget: Budget, trace: Trace
) -> AggregateResult:
    rows = run_steps(pipeline.late_steps, rows, budget, trace)
    columns: dict[int, Column] = {}
    size = 0
    for number in pipeline.sent:
        budget.check()
        part = rows.select([number])
        size += part.footprint()
        budget.require(size, "the rows (a cursor reads them in parts)")
        columns |= part.columns
    return AggregateResult(sent=rows.size, batches=[pack_batch(Batch(rows.size, columns))])


def _batch_of(plan: AggregatePlan, snapshot: Snapshot, matches: Matches, budget: Budget) -> Batch:
    sources = plan.pipeline.sources
    columns: dict[int, Column] = {}
    for source in sources:
        if source.kind == Source.SCORE:
            columns[source.column] = Numbers(np.concatenate([[], *(matches.scores or ())]))
        elif source.kind == Source.DISTANCE:
            columns[source.column] = _distances(source.name, matches)
        elif source.kind == Source.MATCHED_TERMS:
            columns[source.column] = matched_terms(snapshot, plan.query.root, matches.docs, budget)
    readers = readers_for(sources, snapshot.schema, plan.dialect)
    segments = Segments([live.segment for live in snapshot.segments], readers)
    return Batch(
        matches.total, columns, Documents(segments, number_documents(snapshot, matches.docs))
    )


def _distances(name: bytes, matches: Matches) -> Column:
    parts = [np.empty(0)]
    for number, docs in enumerate(matches.docs):
        distances = matches.distance(name, number)
        parts.append(np.full(len(docs), np.nan) if distances is None else distances)
    values = np.concatenate(parts)
    return Numbers(values, np.isnan(values))


def _documents(rows: Batch) -> Documents:
    assert isinstance(rows.documents, Documents)
    return rows.documents


def _sorts_by_strings(pipeline: ShardPipeline, schema: Schema) -> bool:
    first = [key.column for key in pipeline.arrange.keys[:1]]
    return not schema.on_json and any(
        source.kind == Source.STORED or schema.by_name[source.name].type is not FieldType.NUMERIC
        for source in pipeline.sources
        if source.column in first and source.kind in (Source.INDEXED, Source.STORED)
    )


def _best_of_each_segment(step: ArrangeStep, rows: Batch, budget: Budget) -> Batch:
    """Within a segment, strings sort by their codes. Across segments, only the few best must."""
    documents = _documents(rows)
    starts = documents.segments.starts
    if not 0 < step.count * len(starts) < WORTH_KEEPING * rows.size:
        return rows
    spans = pairwise(documents.numbers.searchsorted(starts).tolist())
    best = (arrange(step, rows.take(np.arange(low, high)), budget) for low, high in spans)
    numbers = np.concatenate([_documents(part).numbers for part in best])
    return rows.take(documents.numbers.searchsorted(numbers))
