"""COMMAND: the command table as clients read it."""

from collections.abc import Awaitable

from common.errors import CommandError
from common.keyspace.command import KeyCommand
from common.keyspace.table import KEY_COMMANDS
from common.resp import Members, Reply, Status
from coordinator.commands.table import LOCAL, Command, family, fits
from coordinator.front.routing import look_up
from coordinator.front.session import Session

_REDIS_FLAGS = ("write", "readonly", "admin", "no_auth", "no_multi")
_CATEGORIES = {"write": "@write", "readonly": "@read", "admin": "@admin"}


def _table(session: Session) -> dict[bytes, Command | KeyCommand]:
    return {**KEY_COMMANDS, **session.front.commands}


def _key_positions(command: Command | KeyCommand) -> tuple[int, int, int]:
    return (1, 1, 1) if isinstance(command, KeyCommand) else command.keys


def _subcommands(command: Command | KeyCommand) -> tuple[Command, ...]:
    return command.subcommands if isinstance(command, Command) else ()


def _describe(command: Command | KeyCommand) -> Reply:
    return [
        command.name,
        command.arity,
        Members(Status(flag) for flag in _REDIS_FLAGS if flag in command.flags),
        *_key_positions(command),
        Members(Status(name) for flag, name in _CATEGORIES.items() if flag in command.flags),
        Members(),  # tips
        Members(),  # key specifications, which the three positions make needless
        [_describe(each) for each in _subcommands(command)] or Members(),
    ]


def _by_full_name(session: Session) -> dict[bytes, Command | KeyCommand]:
    return {
        each.name.encode(): each
        for command in _table(session).values()
        for each in (command, *_subcommands(command))
    }


def info(session: Session, args: list[bytes]) -> Reply:
    if len(args) <= 2:
        return [_describe(command) for command in _table(session).values()]
    known = {name.lower(): each for name, each in _by_full_name(session).items()}
    return [
        _describe(known[name]) if name in known else None for name in map(bytes.lower, args[2:])
    ]


def count(session: Session, args: list[bytes]) -> Reply:
    return len(_table(session))


def list_names(session: Session, args: list[bytes]) -> Reply:
    return list(_by_full_name(session))


def get_keys(session: Session, args: list[bytes]) -> Reply:
    request = args[2:]
    if (command := look_up(session.front.commands, request)) is None:
        raise CommandError("ERR Invalid command specified")
    first, last, step = _key_positions(command)
    if not first:
        raise CommandError("ERR The command has no key arguments")
    if not fits(command.arity, len(request)):
        raise CommandError("ERR Invalid number of arguments specified for command")
    return request[first : (last + 1) or None : step]


_FAMILY = family(
    "command",
    Command("count", count, 2, LOCAL),
    Command("info", info, -2, LOCAL),
    Command("list", list_names, 2, LOCAL),
    Command("getkeys", get_keys, -3, LOCAL),
)


def command(session: Session, args: list[bytes]) -> Reply | Awaitable[Reply]:
    """There is no DOCS: given the error, redis-cli falls back on the hints that it ships with."""
    return info(session, args) if len(args) == 1 else _FAMILY.handler(session, args)


COMMANDS = (Command("command", command, -1, LOCAL, subcommands=_FAMILY.subcommands),)
