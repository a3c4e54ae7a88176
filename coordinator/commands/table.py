"""The command table, which gives dispatch, arity, access, key positions and COMMAND's reply.

Every module in this package exports `COMMANDS`, so a new command is one definition:

    def echo(session: Session, args: list[bytes]) -> Reply:
        return args[1]

    COMMANDS = (Command("echo", echo, 2),)

A handler gets the name as `args[0]`, with the arity checked, and fails by raising `CommandError`.
It may return a reply, a future or a coroutine. Only the last costs a task.
"""

import importlib
import pkgutil
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

from common.errors import CommandError, shown
from common.resp import Reply, Status
from coordinator import commands
from coordinator.front.session import Session

Handler: TypeAlias = Callable[[Session, list[bytes]], Reply | Awaitable[Reply]]

LOCAL = ("local",)


@dataclass(frozen=True)
class Command:
    """The front acts on these flags:

    readonly      may run beside the connection's other read-only commands; any other runs alone
    write, admin  refused to the read-only user
    no_auth       allowed before a login
    no_multi      refused inside MULTI
    no_queue      runs at once inside MULTI
    exclusive     takes several trips that must look like one, so runs as a transaction does
    local         reads no keys or indexes, so never waits for another client's transaction
    """

    name: str
    handler: Handler
    arity: int  # counts the name; -n means n or more
    flags: tuple[str, ...] = ("readonly",)
    keys: tuple[int, int, int] = (0, 0, 0)  # positions of the first and last key, and the step
    # Chosen by the first argument, with an arity that counts both names. `handler` gets the rest.
    subcommands: tuple["Command", ...] = ()


def fits(arity: int, count: int) -> bool:
    return count == arity or 0 < -arity <= count


def family(name: str, *subcommands: Command) -> Command:
    """A command that is nothing but its subcommands, and a HELP that lists them."""

    def unknown(session: Session, args: list[bytes]) -> Reply:
        raise CommandError(f"ERR unknown subcommand '{shown(args[1])}'. Try {name.upper()} HELP.")

    def show_help(session: Session, args: list[bytes]) -> Reply:
        lines = [f"{name.upper()} <subcommand> [<arg> ...]. Subcommands are:"]
        return [Status(line) for line in (*lines, *(each.name.upper() for each in subcommands))]

    with_help = (*subcommands, Command("help", show_help, 2, LOCAL))
    return Command(name, unknown, -2, LOCAL, subcommands=with_help)


def discover_commands() -> dict[bytes, Command]:
    """Every command of this package, by upper-case name."""
    table: dict[bytes, Command] = {}
    for module in pkgutil.iter_modules(commands.__path__):
        loaded = importlib.import_module(f"{commands.__name__}.{module.name}")
        for command in getattr(loaded, "COMMANDS", ()):
            if (name := command.name.upper().encode()) in table:
                raise ValueError(f"{command.name} is defined twice")
            table[name] = _with_full_names(command)
    return table


def _with_full_names(command: Command) -> Command:
    """As Redis spells them in errors and in COMMAND: `client|list`."""
    name = command.name.lower()
    subcommands = [
        replace(each, name=f"{name}|{each.name.lower()}") for each in command.subcommands
    ]
    return replace(command, name=name, subcommands=tuple(subcommands))
