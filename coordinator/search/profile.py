"""FT.PROFILE: RediSearch's sections, then the time of each shard's phases."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from common.generated.query_pb2 import Query
from common.generated.search_pb2 import Phase
from common.query.options import QueryOptions
from common.resp import Encoded, Reply, encode, simple_strings
from common.schema import Schema
from coordinator.front.session import Session
from coordinator.schema.lookup import find_index
from coordinator.search.command import plan_for
from coordinator.search.expansions import limit_expansions
from coordinator.search.iterators import IteratorProfiler, milliseconds_since
from coordinator.search.pages import fetch_page
from coordinator.search.reply import render

PARSING = "Parsing"
PLANNING = "Pipeline creation"


@dataclass
class Profile:
    """What a command notes about itself as it runs."""

    started: float = field(default_factory=time.perf_counter)
    phases: list[Phase] = field(default_factory=list)  # the coordinator's
    shards: dict[int, Sequence[Phase]] = field(default_factory=dict)  # by shard number
    warnings: list[str] = field(default_factory=list)
    searched: tuple[Schema, Query, QueryOptions] | None = None

    @contextmanager
    def phase(self, name: str) -> Iterator[Phase]:
        """Times a block, which may set the `count` of what it made."""
        phase, started = Phase(name=name), time.perf_counter()
        yield phase
        phase.ms = milliseconds_since(started)
        self.phases.append(phase)


async def profile_search(session: Session, args: list[bytes], profile: Profile) -> Reply:
    cluster = session.cluster
    schema = await find_index(cluster, args[1])
    with profile.phase(PARSING):
        request = plan_for(session, args, schema)
    with profile.phase(PLANNING):
        plan = request.plan
        plan.profile = True
        profile.warnings += await limit_expansions(cluster, schema, plan.query, plan.allow_partial)
        search = request.search()
    with profile.phase("Index") as phase:
        page = await fetch_page(cluster, search)
        phase.count = page.total
    with profile.phase("Reply") as phase:
        reply = render(request.layout, session.protocol, profile.warnings, page)
        phase.count = len(page.hits)
    answered = (number for number in range(cluster.shard_count) if number not in page.missing)
    profile.shards = dict(zip(answered, (hits.phases for hits in page.shards), strict=False))
    profile.searched = schema, plan.query, request.options
    return reply


async def with_profile(session: Session, reply: Reply, profile: Profile, limited: bool) -> Reply:
    """A command's reply and its profile: a pair in RESP2, one more entry of the map in RESP3."""
    sections = await _sections(session, profile, limited)
    if not session.cluster.catalog.settings.profile_clock:
        sections = _without_times(sections)
    if session.protocol == 2:
        return [reply, simple_strings([_flat({name: value}) for name, value in sections.items()])]
    sections["Warning"] = sections["Warning"] or "None"
    header, _, entries = encode(reply, 3).partition(b"\r\n")
    added = encode(simple_strings(sections), 3)
    return Encoded(b"%%%d\r\n%b+profile\r\n%b" % (int(header[1:]) + 1, entries, added))


async def _sections(session: Session, profile: Profile, limited: bool) -> dict[str, Any]:
    total = milliseconds_since(profile.started)
    times = {phase.name: phase.ms for phase in profile.phases}
    iterators = []
    if profile.searched:
        schema, query, options = profile.searched
        profiler = IteratorProfiler(
            session.cluster, schema, limited, options.timeout_ms, options.partial
        )
        iterators.append(await profiler.query(query))
    return {
        "Total profile time": total,
        "Parsing time": times.get(PARSING, 0.0),
        "Pipeline creation time": times.get(PLANNING, 0.0),
        "Warning": "; ".join(profile.warnings) or None,
        "Iterators profile": iterators,
        "Result processors profile": _processors(
            [phase for phase in profile.phases if phase.name not in (PARSING, PLANNING)]
        ),
        "Shards profile": [
            {"Shard": number, "Time": sum(p.ms for p in phases), "Phases": _processors(phases)}
            for number, phases in profile.shards.items()
        ],
    }


def _processors(phases: Sequence[Phase]) -> list[dict[str, Any]]:
    return [{"Type": phase.name, "Time": phase.ms, "Counter": phase.count} for phase in phases]


def _without_times(value: Any) -> Any:
    if isinstance(value, list):
        return [_without_times(item) for item in value]
    if isinstance(value, dict):
        return {name: _without_times(item) for name, item in value.items() if name != "Time"}
    return None if isinstance(value, float) else value


def _flat(entries: dict[str, Any]) -> list[Any]:
    """RESP2's form, in which a list's items follow its name without an array around them."""
    flat: list[Any] = []
    for name, value in entries.items():
        items = value if isinstance(value, list) else [] if value is None else [value]
        flat += name, *(_flat(item) if isinstance(item, dict) else item for item in items)
    return flat
