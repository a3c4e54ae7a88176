"""MULTI, EXEC and WATCH across shards. `coordinator.front.gate` keeps other clients out."""

import asyncio

from common.errors import CommandError
from common.resp import NULL_ARRAY, OK, Encoded, Reply
from coordinator.commands.table import LOCAL, Command
from coordinator.front.operation import KeyOperation, Operation
from coordinator.front.session import Session
from coordinator.front.transaction import Invocation, KeyRun, Transaction
from coordinator.keys.calls import run_each

_CONTROL = (*LOCAL, "no_queue")


def multi(session: Session, args: list[bytes]) -> Reply:
    if session.transaction:
        raise CommandError("ERR MULTI calls can not be nested")
    session.transaction = Transaction(session.front.limits.max_transaction_size)
    return OK


def discard(session: Session, args: list[bytes]) -> Reply:
    if not session.transaction:
        raise CommandError("ERR DISCARD without MULTI")
    session.transaction = None
    return unwatch(session, args)


async def execute(session: Session, args: list[bytes]) -> Reply:
    if not (transaction := session.transaction):
        raise CommandError("ERR EXEC without MULTI")
    watched, session.watched, session.transaction = session.watched, {}, None
    if transaction.refused:
        raise CommandError("EXECABORT Transaction discarded because of previous errors.")
    one_run = not watched and all(isinstance(step, KeyRun) for step in transaction.steps)
    async with session.front.gate.hold(exclusive=not one_run):
        if watched and await _versions(session, list(watched)) != watched:
            return NULL_ARRAY
        replies = [await _run(session, step) for step in transaction.steps]
    return Encoded(b"".join([b"*%d\r\n" % transaction.count, *replies]))


async def _run(session: Session, step: KeyRun | Invocation) -> bytes:
    done = asyncio.Event()
    operation: Operation | KeyOperation
    if isinstance(step, KeyRun):
        operation = KeyOperation(session, step, done.set)
    else:
        operation = Operation(session, step.command, step.request, lambda _: done.set())
    while operation.reply is None:
        await done.wait()
    return operation.reply


async def watch(session: Session, args: list[bytes]) -> Reply:
    if session.transaction:
        raise CommandError("ERR WATCH inside MULTI is not allowed")
    keys = [key for key in args[1:] if key not in session.watched]
    most = session.front.limits.max_arguments
    if len(session.watched) + len(keys) > most:
        raise CommandError(f"ERR too many watched keys (max-arguments is {most})")
    if keys:
        session.watched |= await _versions(session, keys)
    return OK


def unwatch(session: Session, args: list[bytes]) -> Reply:
    session.watched.clear()
    return OK


async def _versions(session: Session, keys: list[bytes]) -> dict[bytes, bytes]:
    versions = await run_each(session.cluster, [[b"SHOAL.VERSION", key] for key in keys])
    return dict(zip(keys, versions, strict=True))


COMMANDS = (
    Command("multi", multi, 1, _CONTROL),
    Command("exec", execute, 1, _CONTROL),
    Command("discard", discard, 1, _CONTROL),
    Command("watch", watch, -2, ("no_queue",), keys=(1, -1, 1)),
    Command("unwatch", unwatch, 1, LOCAL),
)
