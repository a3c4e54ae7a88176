"""Searching an index, and asking how a search is read and run."""

from common.arguments import Arguments
from common.errors import CommandError
from common.query.compiler import compile_query
from common.query.explain import explain
from common.resp import Reply, Status
from coordinator.aggregate.profile import profile_aggregate
from coordinator.commands.table import Command
from coordinator.front.session import Session
from coordinator.schema.lookup import find_index
from coordinator.search.arguments import read_search_arguments
from coordinator.search.command import search
from coordinator.search.profile import Profile, profile_search, with_profile

_PROFILED = {b"SEARCH": profile_search, b"AGGREGATE": profile_aggregate}


async def _explained(session: Session, args: list[bytes]) -> list[bytes]:
    await session.cluster.refresh_catalog()
    schema = await find_index(session.cluster, args[1])
    settings = session.cluster.catalog.settings
    options = read_search_arguments(args, settings).options
    return [*explain(compile_query(args[2], schema, settings, options).tree, schema), b""]


async def explain_as_text(session: Session, args: list[bytes]) -> Reply:
    return b"\n".join(await _explained(session, args))


async def explain_as_lines(session: Session, args: list[bytes]) -> Reply:
    return [
        Status(line.decode(errors="surrogateescape")) for line in await _explained(session, args)
    ]


async def profile(session: Session, args: list[bytes]) -> Reply:
    if (run := _PROFILED.get(args[2].upper())) is None:
        raise CommandError("No `SEARCH` or `AGGREGATE` provided")
    arguments = Arguments(args, 3)
    limited = arguments.accept(b"LIMITED")
    if not arguments.accept(b"QUERY"):
        raise CommandError("The QUERY keyword is expected")
    await session.cluster.refresh_catalog()
    noted = Profile()
    reply = await run(session, [*args[:2], *args[arguments.position :]], noted)
    return await with_profile(session, reply, noted, limited)


COMMANDS = (
    Command("FT.SEARCH", search, -2),
    Command("FT.EXPLAIN", explain_as_text, -3),
    Command("FT.EXPLAINCLI", explain_as_lines, -3),
    Command("FT.PROFILE", profile, -5),
)
