"""SLOWLOG. The time counted is the client's whole wait, the shards' share included."""

from itertools import islice

from common.arguments import parse_integer
from common.errors import CommandError, wrong_arity
from common.resp import OK, Reply
from coordinator.commands.table import LOCAL, Command, family
from coordinator.front.session import Session

_ADMIN = (*LOCAL, "admin")


def get(session: Session, args: list[bytes]) -> Reply:
    if len(args) > 3:
        raise wrong_arity("slowlog|get")
    count = parse_integer(args[2]) if len(args) == 3 else 10
    if count is None or count < -1:
        raise CommandError("ERR count should be greater than or equal to -1")
    return list(islice(reversed(session.front.slowlog.entries), None if count == -1 else count))


def length(session: Session, args: list[bytes]) -> Reply:
    return len(session.front.slowlog.entries)


def reset(session: Session, args: list[bytes]) -> Reply:
    session.front.slowlog.entries.clear()
    return OK


COMMANDS = (
    family(
        "slowlog",
        Command("get", get, -2, _ADMIN),
        Command("len", length, 2, _ADMIN),
        Command("reset", reset, 2, _ADMIN),
    ),
)
