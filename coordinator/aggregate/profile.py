"""FT.PROFILE of an aggregation: which steps ran where, and what each shard sent."""

from collections.abc import Sequence

from common.errors import CommandError, shown
from common.generated.search_pb2 import Phase
from common.pipeline.running import Trace
from common.resp import Reply
from coordinator.aggregate.merge import Work, merge
from coordinator.aggregate.request import plan_request
from coordinator.front.session import Session
from coordinator.search.profile import PARSING, Profile


async def profile_aggregate(session: Session, args: list[bytes], profile: Profile) -> Reply:
    with profile.phase(PARSING):
        request = await plan_request(session, args)
    if request.cursor:
        raise CommandError("FT.PROFILE does not support cursor")
    cut, work = request.cut, Work(session.cluster.catalog.settings, request.options)
    with profile.phase("Shards") as phase:
        answers = await request.ask(session.cluster)
        phase.count = sum(result.sent for result in answers.results.values())
    trace = Trace()
    table = await work.run(answers.size, lambda: merge(cut, answers, work.budget, trace))
    names = [b"Merge " + cut.shared.text, *(step.text for step in cut.rest)]
    profile.phases += _named(trace.phases, names)
    with profile.phase("Reply") as phase:
        style, phase.count = request.style(session), table.rows.size
        reply = await work.run(
            answers.size, lambda: table.reply(style, work.budget, request.warnings)
        )

    names = [b"Index", *(step.text for step in (*cut.early, cut.shared, *cut.late))]
    for shard, result in answers.results.items():
        profile.shards[shard] = [
            *_named(result.phases, names),
            Phase(name="Rows sent", count=result.sent),
            Phase(name="Bytes sent", count=sum(map(len, result.batches))),
        ]
    profile.warnings += request.warnings
    profile.searched = request.schema, request.plan.query, request.options
    return reply


def _named(phases: Sequence[Phase], names: Sequence[bytes]) -> list[Phase]:
    pairs = zip(phases, names, strict=False)
    return [Phase(name=shown(name), ms=phase.ms, count=phase.count) for phase, name in pairs]
