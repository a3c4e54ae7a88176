"""Finds what a request asks for, and whether this client may ask it."""

from collections import deque
from collections.abc import Mapping

from common.errors import CommandError, shown, wrong_arity
from common.keyspace.command import KeyCommand
from common.keyspace.table import KEY_COMMANDS
from coordinator.commands.table import Command, fits
from coordinator.front.access import STRANGER
from coordinator.front.requests import Request
from coordinator.front.session import Session
from coordinator.front.transaction import KeyRun
from coordinator.keys.hash_runs import HashRun

_SHOWN_ARGUMENT_BYTES = 128


def take_key_run(session: Session, waiting: deque[Request | HashRun]) -> KeyRun:
    """Remove the valid single-key commands at the head of `waiting`. The first must be one."""
    allowed = session.user.key_commands
    requests, keys, names = [], [], []
    for request in waiting:
        if isinstance(request, HashRun):
            break
        command = allowed.get(request[0]) or allowed.get(request[0].upper())
        if command is None or not (
            0 < -command.arity <= len(request) or command.arity == len(request)
        ):
            break
        requests.append(request)
        keys.append(request[1])
        names.append(command.name)
    if len(requests) == len(waiting):
        waiting.clear()
    else:
        for _ in requests:
            waiting.popleft()
    session.front.statistics.key_calls.update(names)
    session.last_command = names[-1]
    return KeyRun(requests, keys)


def look_up(commands: Mapping[bytes, Command], request: Request) -> Command | KeyCommand | None:
    """A name that is in both tables means the single-key command wherever its arity fits."""
    name = request[0].upper()
    command = commands.get(name)
    key_command = KEY_COMMANDS.get(name)
    if key_command and (command is None or fits(key_command.arity, len(request))):
        return key_command
    if command and command.subcommands and len(request) > 1:
        wanted = request[1].lower()
        for each in command.subcommands:
            if each.name.partition("|")[2].encode() == wanted:
                return each
    return command


def resolve(session: Session, request: Request) -> Command | KeyCommand:
    command = look_up(session.front.commands, request)
    if command is None:
        raise _unknown(request)
    if not fits(command.arity, len(request)):
        raise wrong_arity(command.name)
    user = session.user
    if user is STRANGER and "no_auth" not in command.flags:
        raise CommandError("NOAUTH Authentication required.")
    if user.forbidden and not user.forbidden.isdisjoint(command.flags):
        raise CommandError(
            f"NOPERM User {user.name} has no permissions to run the '{command.name}' command"
        )
    if session.transaction and "no_multi" in command.flags:
        raise CommandError("ERR Command not allowed inside a transaction")
    return command


def _unknown(request: Request) -> CommandError:
    arguments = ""
    for argument in request[1:]:
        if len(arguments) >= _SHOWN_ARGUMENT_BYTES:
            break
        arguments += f"'{shown(argument, _SHOWN_ARGUMENT_BYTES - len(arguments))}' "
    return CommandError(
        f"ERR unknown command '{shown(request[0])}', with args beginning with: {arguments}"
    )
