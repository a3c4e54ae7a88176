"""Where a pipeline is cut between the shards and the coordinator.

The shards run everything up to the first GROUPBY or arrange, and their share of that step: partial
groups, or their own best rows. An APPLY that chooses no rows waits until few are left, and one
whose result is never used does not run.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from common.generated import aggregate_pb2 as pb
from common.pipeline.binding import BoundStep, Pipeline


@dataclass(frozen=True)
class Cut:
    pipeline: Pipeline
    early: tuple[BoundStep, ...]  # on the shards, over every match
    shared: BoundStep  # begun on the shards and completed on the coordinator
    late: tuple[BoundStep, ...]  # on the shards, over the rows that they send
    rest: tuple[BoundStep, ...]  # on the coordinator
    shard_pipeline: pb.ShardPipeline

    @property
    def groups(self) -> bool:
        return self.shared.step.HasField("group")

    @property
    def streams(self) -> bool:
        """Whether the coordinator only merges rows, which it can do a page at a time."""
        return not self.groups and not self.rest


def cut_pipeline(pipeline: Pipeline) -> Cut:
    steps = pipeline.steps
    at = next(n for n, each in enumerate(steps) if _kind(each) in ("group", "arrange"))
    shared, end = steps[at], at + 1
    early, _ = needed_steps(steps[:at], _inputs(shared.step))
    if _kind(shared) == "group":
        rest, _ = needed_steps(steps[end:], reply_columns(pipeline))
        on_shards = pb.ShardPipeline(group=shared.step.group)
        late: tuple[BoundStep, ...] = ()
    else:
        while end < len(steps) and _kind(steps[end]) == "apply":
            end += 1
        rest, wanted = needed_steps(steps[end:], reply_columns(pipeline))
        done = set(map(id, early))
        waiting = [step for step in (*steps[:at], *steps[at + 1 : end]) if id(step) not in done]
        late, _ = needed_steps(waiting, wanted)
        step = shared.step.arrange
        best = pb.ArrangeStep(keys=step.keys, count=step.count and step.offset + step.count)
        on_shards = pb.ShardPipeline(arrange=best, sent=wanted | _inputs(shared.step))
    on_shards.sources.extend(pipeline.sources)
    on_shards.steps.extend(each.step for each in early)
    on_shards.late_steps.extend(each.step for each in late)
    return Cut(pipeline, early, shared, late, rest, on_shards)


def reply_columns(pipeline: Pipeline) -> set[int]:
    columns = {output.column for output in pipeline.outputs}
    return columns if pipeline.document is None else columns | {pipeline.document}


def needed_steps(
    steps: Sequence[BoundStep], wanted: Iterable[int]
) -> tuple[tuple[BoundStep, ...], set[int]]:
    """The steps without each APPLY that `wanted` does not depend on, and the columns they need."""
    live, kept = set(wanted), []
    for bound in reversed(steps):
        if _kind(bound) == "apply":
            if bound.step.apply.output not in live:
                continue
            live.remove(bound.step.apply.output)
        elif _kind(bound) == "group":
            live.clear()
        live |= _inputs(bound.step)
        kept.append(bound)
    return tuple(reversed(kept)), live


def _kind(bound: BoundStep) -> str | None:
    return bound.step.WhichOneof("kind")


def _inputs(step: pb.Step) -> set[int]:
    program = (*step.apply.expression, *step.filter.expression)
    columns = {each.column for each in program if each.HasField("column")}
    columns.update(step.group.keys, (key.column for key in step.arrange.keys))
    for reduction in step.group.reductions:
        columns.update(key.column for key in reduction.order)
        if reduction.HasField("input"):
            columns.add(reduction.input)
        if reduction.HasField("by"):
            columns.add(reduction.by.column)
    return columns
