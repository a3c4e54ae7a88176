"""One command on its way from its handler to its encoded reply."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from dataclasses import replace
from time import perf_counter
from typing import Any

from common.errors import CommandError
from common.resp import Reply, encode
from coordinator.cluster.errors import StaleCatalogError
from coordinator.commands.table import LOCAL, Command
from coordinator.front.requests import Request
from coordinator.front.session import Session
from coordinator.front.transaction import KeyRun
from coordinator.keys.hash_runs import HashRun

_log = logging.getLogger(__name__)

_MOST_ATTEMPTS = 16
CANCELLED = CommandError("ERR the command was cancelled, as its connection is closing")


class Operation:
    """Starts at once. If `reply` is None afterwards, `on_done` is called when it has been set."""

    __slots__ = (
        "_attempts",
        "_future",
        "_on_done",
        "_request",
        "_session",
        "_started",
        "command",
        "reply",
    )

    def __init__(
        self,
        session: Session,
        command: Command,
        request: Request,
        on_done: Callable[["Operation"], None],
    ) -> None:
        self.command = command
        self.reply: bytes | None = None
        self._session = session
        self._request = request
        self._on_done = on_done
        self._future: asyncio.Future[Reply] | None = None
        self._attempts = 0
        self._started = perf_counter()
        self._attempt()

    def cancel(self) -> None:
        if self._future is not None and self._future.cancel():
            self._session.front.statistics.cancelled_commands += 1

    def _attempt(self) -> None:
        self._attempts += 1
        try:
            result: Any = self.command.handler(self._session, self._request)
            if hasattr(result, "__await__"):
                future = (
                    result if isinstance(result, asyncio.Future) else asyncio.ensure_future(result)
                )
                future.add_done_callback(self._settle)
                self._future = future
            else:
                self._finish(result)
        except Exception as error:
            self._fail(error)

    def _settle(self, future: "asyncio.Future[Reply]") -> None:
        try:
            self._finish(future.result())
        except asyncio.CancelledError:
            self._finish(CANCELLED)
        except Exception as error:
            self._fail(error)
        if self.reply is not None:
            self._on_done(self)

    def _fail(self, error: Exception) -> None:
        if isinstance(error, StaleCatalogError) and self._attempts < _MOST_ATTEMPTS:
            self._attempt()
        else:
            self._session.front.statistics.latencies[self.command.name].failures += 1
            self._finish(_as_reply(self._session, error, self.command.name))

    def _finish(self, reply: Reply) -> None:
        session = self._session
        self.reply = encode(reply, session.protocol)
        self._future = None
        seconds = perf_counter() - self._started
        front = session.front
        front.statistics.latencies[self.command.name].add(seconds)
        slow = 0 <= front.slowlog.slower_than <= seconds * 1e6
        # Commands that need no login are the ones that can carry a password.
        if slow and "no_auth" not in self.command.flags:
            front.slowlog.add(self._request, seconds, session.address, session.name)


class KeyOperation:
    """The same for a run of single-key commands, whose `reply` is all of theirs."""

    __slots__ = ("_count", "_on_done", "_session", "reply")

    def __init__(
        self, session: Session, run: KeyRun | HashRun, on_done: Callable[[], None]
    ) -> None:
        self.reply: bytes | None = None
        self._session = session
        self._count = len(run if isinstance(run, HashRun) else run.keys)
        self._on_done = on_done
        try:
            if isinstance(run, HashRun):
                future = session.cluster.run_hashes(run)
            else:
                future = session.cluster.run_keyed(run.requests, run.keys, session.protocol)
            future.add_done_callback(self._settle)
        except Exception as error:
            self._fail(error)

    def _settle(self, future: "asyncio.Future[list[bytes]]") -> None:
        try:
            self.reply = b"".join(future.result())
        except asyncio.CancelledError:
            self._fail(CANCELLED)
        except Exception as error:
            self._fail(error)
        self._on_done()

    def _fail(self, error: Exception) -> None:
        reply = _as_reply(self._session, error, "a key command")
        self.reply = encode(reply, self._session.protocol) * self._count


def isolated(command: Command) -> Command:
    """The same command, holding the gate as a transaction of its own."""

    async def handler(session: Session, request: Request) -> Reply:
        async with session.front.gate.hold(exclusive=True):
            result = command.handler(session, request)
            return await result if isinstance(result, Awaitable) else result

    return replace(command, handler=handler, flags=LOCAL)


def _as_reply(session: Session, error: Exception, doing: str) -> CommandError:
    if isinstance(error, CommandError):
        return error
    session.front.statistics.internal_errors += 1
    _log.error("Internal error in %s", doing, exc_info=error)
    return CommandError(f"ERR internal error in {doing} ({type(error).__name__}): see the log")
