"""Sends a plan to every shard: once, or twice if the statistics behind the scores have moved."""

from collections.abc import Iterable
from dataclasses import dataclass

from common.catalog import Catalog
from common.columns.batch import Batch, concatenate_batches
from common.columns.column import from_values
from common.columns.packing import unpack_batch
from common.generated.aggregate_pb2 import AggregatePlan, AggregateResult
from coordinator.cluster.cluster import Cluster
from coordinator.cluster.errors import StaleCatalogError
from coordinator.search.partial import PARTIAL_RESULTS
from coordinator.search.statistics import Weigher


@dataclass(frozen=True)
class Gaps:
    """What an answer lacks, where partial results are allowed."""

    missing: frozenset[int] = frozenset()  # the shards that were down or late
    incomplete: bool = False  # the index is still being built

    def __or__(self, other: "Gaps") -> "Gaps":
        return Gaps(self.missing | other.missing, self.incomplete or other.incomplete)

    def report(self) -> list[str]:
        """The warnings for one reply, which is counted if there are any."""
        return PARTIAL_RESULTS.record(sorted(self.missing), self.incomplete)


@dataclass(frozen=True)
class Answers:
    results: dict[int, AggregateResult]  # by shard
    size: int  # in bytes
    gaps: Gaps

    @property
    def total(self) -> int:
        return sum(result.total for result in self.results.values())

    def rows(self, columns: Iterable[int]) -> Batch:
        """Every shard's rows. If no shard answered, there are no rows in these columns."""
        if not self.results:
            return Batch(0, dict.fromkeys(columns, from_values([])))
        return concatenate_batches(
            [unpack_batch(each.batches[0]) for each in self.results.values()]
        )


async def ask_shards(
    cluster: Cluster, catalog: Catalog, plan: AggregatePlan, timeout_ms: int
) -> Answers:
    """`catalog` is the one that the plan was made from."""
    weigher = None
    if plan.HasField("scoring"):
        weigher = Weigher(plan.index, plan.query.root, plan.scoring.scorer)
    for _ in range(2):
        if cluster.catalog.defined_at != catalog.defined_at:
            raise StaleCatalogError
        if weigher:
            plan.scoring.weights.CopyFrom(weigher.weights)
        payload = plan.SerializeToString()
        ask = cluster.broadcast if plan.cursor else cluster.query
        replies = await ask("aggregate", payload, timeout_ms, plan.allow_partial)
        results = list(map(AggregateResult.FromString, replies.payloads))
        statistics = [result.statistics for result in results]
        if not weigher or weigher.revise(statistics) == plan.scoring.weights:
            break
    shards = (n for n in range(len(results) + len(replies.missing)) if n not in replies.missing)
    gaps = Gaps(frozenset(replies.missing), any(result.partial for result in results))
    size = sum(map(len, replies.payloads))
    return Answers(dict(zip(shards, results, strict=True)), size, gaps)
