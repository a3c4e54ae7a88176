"""The steps that follow the fusion. They run on the coordinator, with fields from the shards."""

from collections.abc import Collection

import numpy as np

from common.columns.batch import Batch
from common.expressions.conditions import KEY_PROPERTY
from common.generated import query_pb2
from common.generated.aggregate_pb2 import AggregatePlan, ArrangeStep, ShardPipeline
from common.pipeline.binding import EVERY_ROW, KEY, Binder
from common.pipeline.cutting import needed_steps, reply_columns
from common.pipeline.running import Trace
from common.pipeline.steps import Arrange, Load, LoadAll
from common.schema import Schema
from coordinator.aggregate.fanout import Answers, Gaps, ask_shards
from coordinator.aggregate.merge import Work, complete
from coordinator.aggregate.reply import Style, Table
from coordinator.aggregate.request import BYTES_A_ROW, DEFAULT_SORTED_ROWS, SCORE, Request
from coordinator.cluster.cluster import Cluster
from coordinator.hybrid import fusion
from coordinator.hybrid.arguments import HybridArguments

_EXPLANATION = b"score"


class FusedSteps:
    """Bound before any query runs, so that a mistake in a step costs nothing."""

    def __init__(self, schema: Schema, given: HybridArguments) -> None:
        self._given = given
        binder, steps = Binder(schema, in_document_order=False), list(given.steps)
        # A LOAD takes the place of the key and the score, but not of what was asked for by name.
        plain = not any(isinstance(step, Load | LoadAll) for step in steps)
        loaded = {step.name for step in steps if isinstance(step, Load)}
        self._origins = {
            binder.given(KEY_PROPERTY, plain): KEY,
            binder.given(SCORE, plain and not given.combination.alias): fusion.FUSED,
        }
        for alias, column in (
            (given.text.alias, fusion.TEXT_SCORE),
            (given.vector.alias, fusion.VECTOR_SCORE),
            (given.combination.alias, fusion.FUSED),
        ):
            if alias:
                self._origins[binder.given(alias, True)] = column
        explains = given.explain and _EXPLANATION not in loaded
        self._explanation = binder.given(_EXPLANATION, True) if explains else None
        if not any(isinstance(step, Arrange) and step.count is not None for step in steps):
            steps.append(Arrange(count=DEFAULT_SORTED_ROWS))
        self._pipeline = binder.bind(steps, EVERY_ROW, EVERY_ROW)
        self._steps, self._wanted = needed_steps(
            self._pipeline.steps, reply_columns(self._pipeline)
        )

    def style(self, protocol: int) -> Style:
        """redis-py reads an explained score as a number in RESP3."""
        explains = protocol == 3 and self._explanation is not None
        return Style(protocol, doubles=_EXPLANATION if explains else None)

    async def run(self, cluster: Cluster, ranking: Request, fused: Batch, work: Work) -> Table:
        """`ranking` says which index the rows came from."""
        columns = {column: fused.column(origin) for column, origin in self._origins.items()}
        if self._explanation is not None:
            columns[self._explanation] = fusion.explain(fused, self._given)
        rows = Batch(fused.size, {KEY: fused.column(KEY), **columns})
        lacking = self._wanted - rows.columns.keys()
        answers = Answers({}, 0, Gaps())
        if lacking:
            plan = self._loading(ranking, rows, lacking)
            answers = await ask_shards(cluster, ranking.catalog, plan, ranking.options.timeout_ms)

        def finish() -> Table:
            whole = _joined(rows, answers.rows({KEY, *lacking})) if lacking else rows
            result, total = complete(self._steps, whole, whole.size, work.budget, Trace())
            return Table(self._pipeline, result, total, answers.gaps)

        return await work.run(answers.size + BYTES_A_ROW * rows.size, finish)

    def _loading(self, ranking: Request, rows: Batch, columns: Collection[int]) -> AggregatePlan:
        keys = [key for key in rows.column(KEY).to_list() if isinstance(key, bytes)]
        return AggregatePlan(
            index=ranking.plan.index,
            query=query_pb2.Query(root=query_pb2.Node(weight=1, keys=query_pb2.Keys(keys=keys))),
            dialect=ranking.plan.dialect,
            pipeline=ShardPipeline(
                sources=self._pipeline.sources,
                arrange=ArrangeStep(count=EVERY_ROW),
                sent={KEY, *columns},
            ),
            allow_partial=ranking.plan.allow_partial,
        )


def _joined(rows: Batch, loaded: Batch) -> Batch:
    """Without the rows whose documents have gone since they were ranked."""
    place_of = {key: place for place, key in enumerate(loaded.column(KEY).to_list())}
    places = np.array([place_of.get(key, -1) for key in rows.column(KEY).to_list()], np.intp)
    kept = np.flatnonzero(places >= 0)
    return Batch(len(kept), rows.take(kept).columns | loaded.take(places.take(kept)).columns)
