"""FT.AGGREGATE and FT.CURSOR."""

from collections.abc import Awaitable

from common.arguments import parse_integer
from common.errors import CommandError, shown
from common.pipeline.running import Trace
from common.resp import OK, Reply
from coordinator.aggregate.cursors import CURSORS
from coordinator.aggregate.merge import Work, merge
from coordinator.aggregate.request import kept_request
from coordinator.commands.table import Command
from coordinator.front.session import Session


async def aggregate(session: Session, args: list[bytes]) -> Reply:
    request = await kept_request(session, args)
    if request.cursor:
        number = await CURSORS.open(session.cluster, request, request.cursor)
        with CURSORS.closing_on_failure(session.cluster, number):
            return await CURSORS.read(session, number, 0)
    work = Work(session.cluster.catalog.settings, request.options)
    answers = await request.ask(session.cluster)

    def finish() -> Reply:
        table = merge(request.cut, answers, work.budget, Trace())
        return table.reply(request.style(session), work.budget, request.warnings)

    return await work.run(answers.size, finish)


def cursor(session: Session, args: list[bytes]) -> Reply | Awaitable[Reply]:
    """A cursor's number alone finds it, so the index that is named plays no part."""
    action, number = args[1].upper(), parse_integer(args[3])
    if number is None:
        raise CommandError("Bad cursor ID")
    if action == b"READ":
        return CURSORS.read(session, number, _count(args[4:]))
    if action == b"DEL":
        if not CURSORS.close(session.cluster, number):
            raise CommandError("Cursor does not exist")
        return OK
    if action == b"GC":
        return CURSORS.collect(session.cluster)
    raise CommandError("Unknown subcommand")


def _count(words: list[bytes]) -> int:
    if not words:
        return 0
    if words[0].upper() != b"COUNT" or len(words) > 2:
        raise CommandError(f"Unknown argument `{shown(words[2 if words[2:] else 0])}`")
    count = parse_integer(words[1]) if words[1:] else None
    if count is None or count < 0:
        raise CommandError("Bad value for COUNT")
    return count


COMMANDS = (Command("FT.AGGREGATE", aggregate, -2), Command("FT.CURSOR", cursor, -4, flags=()))
