"""A pipeline over rows that the coordinator has already ranked, as FT.HYBRID's are."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from common.columns.batch import Batch
from common.columns.column import from_values
from common.columns.values import Cell
from common.generated import query_pb2
from common.generated.aggregate_pb2 import AggregatePlan, ArrangeStep, ShardPipeline
from common.pipeline.binding import EVERY_ROW, KEY, Binder
from common.pipeline.cutting import needed_steps, reply_columns
from common.pipeline.running import Trace
from common.pipeline.steps import Step
from common.query.options import QueryOptions
from common.resp import Encoded
from common.schema import Schema
from coordinator.aggregate.fanout import Answers, ask_shards
from coordinator.aggregate.merge import Work, complete
from coordinator.aggregate.reply import Style, Table
from coordinator.aggregate.request import DEFAULT_SORTED_ROWS
from coordinator.cluster.cluster import Cluster


@dataclass(frozen=True)
class Rows:
    total: int
    encoded: list[Encoded]  # each row's names and values: a flat array in RESP2, a map in RESP3
    warnings: tuple[str, ...]


async def run_on_rows(
    cluster: Cluster,
    schema: Schema,
    steps: Sequence[Step],
    options: QueryOptions,
    keys: Sequence[bytes],
    given: Mapping[bytes, Sequence[Cell]],
    protocol: int,
) -> Rows:
    """`keys` are in order, with `given` beside them. Other properties come from the shards."""
    work = Work(cluster.catalog.settings, options)
    binder = Binder(schema, in_document_order=False)
    columns = {binder.given(name): from_values(values) for name, values in given.items()}
    rows = Batch(len(keys), {KEY: from_values(keys), **columns})
    pipeline = binder.bind(steps, DEFAULT_SORTED_ROWS, EVERY_ROW)
    needed, wanted = needed_steps(pipeline.steps, reply_columns(pipeline))
    answers = Answers({}, 0, ())
    loads = bool(wanted - rows.columns.keys())
    if loads:
        on_shards = ShardPipeline(
            sources=pipeline.sources,
            arrange=ArrangeStep(count=EVERY_ROW),
            sent={KEY} | (wanted - columns.keys()),
        )
        query = query_pb2.Query(root=query_pb2.Node(weight=1, keys=query_pb2.Keys(keys=keys)))
        plan = AggregatePlan(
            index=schema.name,
            query=query,
            dialect=options.dialect,
            pipeline=on_shards,
            allow_partial=options.partial,
        )
        answers = await ask_shards(cluster, cluster.catalog, plan, options.timeout_ms)

    def finish() -> Rows:
        batch = _joined(rows, answers.rows({KEY} | (wanted - columns.keys()))) if loads else rows
        table = Table(pipeline, *complete(needed, batch, batch.size, work.budget, Trace()))
        return Rows(table.total, table.encoded(Style(protocol), work.budget), answers.warnings)

    return await work.run(answers.size, finish)


def _joined(rows: Batch, loaded: Batch) -> Batch:
    """Without the rows whose documents have gone since they were ranked."""
    place_of = {key: place for place, key in enumerate(loaded.column(KEY).to_list())}
    places = np.array([place_of.get(key, -1) for key in rows.column(KEY).to_list()], np.intp)
    kept = np.flatnonzero(places >= 0)
    return Batch(len(kept), rows.take(kept).columns | loaded.take(places.take(kept)).columns)
