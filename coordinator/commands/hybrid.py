"""FT.HYBRID: plan both rankings, run them side by side, fuse them, run the steps, reply."""

import asyncio
import time

from common.columns.batch import Batch
from common.pipeline.running import Trace
from common.resp import Reply, Status
from coordinator.aggregate.arguments import CursorOptions
from coordinator.aggregate.cursors import CURSORS
from coordinator.aggregate.fanout import Answers
from coordinator.aggregate.merge import Work, merge
from coordinator.aggregate.request import Request
from coordinator.cluster.cluster import Cluster
from coordinator.commands.table import Command
from coordinator.front.session import Session
from coordinator.hybrid.arguments import read_arguments
from coordinator.hybrid.fusion import fuse
from coordinator.hybrid.rankings import plan_text, plan_vector
from coordinator.hybrid.steps import FusedSteps
from coordinator.schema.lookup import find_index


async def hybrid(session: Session, args: list[bytes]) -> Reply:
    started, cluster = time.perf_counter(), session.cluster
    schema = await find_index(cluster, args[1])
    given = read_arguments(args, cluster.catalog.settings)
    work, steps = Work(cluster.catalog.settings, given.options), FusedSteps(schema, given)
    text, vector = (
        await plan_text(cluster, schema, given),
        await plan_vector(cluster, schema, given),
    )
    warnings = list(dict.fromkeys((*text.warnings, *vector.warnings)))
    if given.cursor:
        return await _open_cursors(cluster, text, vector, given.cursor, warnings)
    by_text, by_vector = await _ask_both(cluster, text, vector)

    def fused() -> Batch:
        pairs = (text.cut, by_text), (vector.cut, by_vector)
        first, second = (merge(cut, answers, work.budget, Trace()) for cut, answers in pairs)
        return fuse(first, second, given)

    size = by_text.size + by_vector.size
    table = await steps.run(cluster, text, await work.run(size, fused), work)
    rows = await work.run(size, lambda: table.encoded(steps.style(session.protocol), work.budget))
    warnings += (by_text.gaps | by_vector.gaps | table.gaps).report()
    return {
        Status("total_results"): table.total,
        Status("results"): rows,
        Status("warnings"): list(map(Status, warnings)),
        Status("execution_time"): round(1000 * (time.perf_counter() - started), 6),
    }


async def _ask_both(cluster: Cluster, text: Request, vector: Request) -> tuple[Answers, Answers]:
    """If one fails, the other is cancelled on the shards."""
    tasks = [asyncio.ensure_future(request.ask(cluster)) for request in (text, vector)]
    try:
        first, second = await asyncio.gather(*tasks)
    finally:
        for task in tasks:
            task.cancel()
    return first, second


async def _open_cursors(
    cluster: Cluster, text: Request, vector: Request, options: CursorOptions, warnings: list[str]
) -> Reply:
    first = await CURSORS.open(cluster, text, options)
    with CURSORS.closing_on_failure(cluster, first):
        second = await CURSORS.open(cluster, vector, options)
    return {
        Status("SEARCH"): first,
        Status("VSIM"): second,
        Status("warnings"): list(map(Status, warnings)),
    }


COMMANDS = (Command("FT.HYBRID", hybrid, -2),)
