"""Commands that name several keys, which may lie on different shards."""

from collections.abc import Callable
from functools import partial

from common.errors import CommandError
from common.keyspace.command import READ, WRITE
from common.keyspace.syntax import SYNTAX_ERROR, check_database, wrong_count
from common.resp import OK, Members, Reply
from coordinator.commands.table import Command
from coordinator.front.session import Session
from coordinator.keys.calls import call, call_each
from coordinator.keys.moving import copy_key, rename_key

_SEVERAL_TRIPS = (*WRITE, "exclusive")


async def total(session: Session, args: list[bytes]) -> Reply:
    """DEL, UNLINK and EXISTS: the sum of their one-key forms."""
    count: int = sum(await call_each(session.cluster, [[args[0], key] for key in args[1:]]))
    return count


async def mget(session: Session, args: list[bytes]) -> Reply:
    return await call_each(session.cluster, [[b"_MGET", key] for key in args[1:]])


def _groups(args: list[bytes], size: int) -> list[list[bytes]]:
    if (len(args) - 1) % size:
        raise wrong_count(args)
    return [args[start : start + size] for start in range(1, len(args), size)]


async def mset(session: Session, args: list[bytes]) -> Reply:
    await call_each(session.cluster, [[b"SET", *pair] for pair in _groups(args, 2)])
    return OK


async def combine_sets(
    combine: Callable[..., set[bytes]], session: Session, args: list[bytes]
) -> Reply:
    first, *others = await call_each(session.cluster, [[b"SMEMBERS", key] for key in args[1:]])
    return Members(combine(set(first), *others))


async def json_mget(session: Session, args: list[bytes]) -> Reply:
    _, *keys, path = args
    return await call_each(session.cluster, [[b"_JSON.MGET", key, path] for key in keys])


async def json_mset(session: Session, args: list[bytes]) -> Reply:
    writes = _groups(args, 3)
    for name in (b"_JSON.CHECK", b"JSON.SET"):
        await call_each(session.cluster, [[name, *write] for write in writes])
    return OK


async def json_debug(session: Session, args: list[bytes]) -> Reply:
    match args[1].upper():
        case b"HELP":
            return [
                "MEMORY <key> [path] - reports memory usage",
                "HELP                - this message",
            ]
        case b"MEMORY" if args[2:]:
            reply: Reply = await call(session.cluster, b"_JSON.MEMORY", *args[2:])
            return reply
        case b"MEMORY":
            raise wrong_count(args)
    raise CommandError("ERR unknown subcommand - try `JSON.DEBUG HELP`")


async def rename(session: Session, args: list[bytes]) -> Reply:
    await rename_key(session.cluster, args[1], args[2], replace=True)
    return OK


async def renamenx(session: Session, args: list[bytes]) -> Reply:
    return await rename_key(session.cluster, args[1], args[2], replace=False)


async def copy(session: Session, args: list[bytes]) -> Reply:
    replace = False
    remaining = iter(args[3:])
    for word in map(bytes.upper, remaining):
        if word == b"REPLACE":
            replace = True
        elif word != b"DB" or (database := next(remaining, None)) is None:
            raise CommandError(SYNTAX_ERROR)
        else:
            check_database(database)
    if args[1] == args[2]:
        raise CommandError("ERR source and destination objects are the same")
    return await copy_key(session.cluster, args[1], args[2], replace)


COMMANDS = (
    Command("del", total, -2, WRITE, (1, -1, 1)),
    Command("unlink", total, -2, WRITE, (1, -1, 1)),
    Command("exists", total, -2, READ, (1, -1, 1)),
    Command("mget", mget, -2, READ, (1, -1, 1)),
    Command("mset", mset, -3, WRITE, (1, -1, 2)),
    Command("sunion", partial(combine_sets, set.union), -2, READ, (1, -1, 1)),
    Command("sinter", partial(combine_sets, set.intersection), -2, READ, (1, -1, 1)),
    Command("sdiff", partial(combine_sets, set.difference), -2, READ, (1, -1, 1)),
    Command("json.mget", json_mget, -3, READ, (1, -2, 1)),
    Command("json.mset", json_mset, -4, _SEVERAL_TRIPS, (1, -1, 3)),
    Command("json.debug", json_debug, -2, READ, (2, 2, 1)),
    Command("rename", rename, 3, _SEVERAL_TRIPS, (1, 2, 1)),
    Command("renamenx", renamenx, 3, _SEVERAL_TRIPS, (1, 2, 1)),
    Command("copy", copy, -3, _SEVERAL_TRIPS, (1, 2, 1)),
)
