"""Runs one connection's requests so that they take effect, and are answered, in order.

Requests overlap where that cannot be told from running them in turn: read-only commands with each
other, and runs of single-key commands with each other, since a shard applies those as they were
sent. Everything else waits until it is alone.
"""

import asyncio
from collections import deque
from collections.abc import Callable, Sequence
from enum import Enum, auto

from common.errors import CommandError
from common.resp import encode
from coordinator.commands.table import Command
from coordinator.front.operation import CANCELLED, KeyOperation, Operation, isolated
from coordinator.front.requests import Request
from coordinator.front.routing import resolve, take_key_run
from coordinator.front.session import Session
from coordinator.front.transaction import Invocation, KeyRun, Transaction
from coordinator.keys.hash_runs import HashRun

_MOST_IN_FLIGHT = 64
_MOST_IN_ONE_TURN = 256  # of the event loop, so that a long pipeline delays no other client
_QUEUED = b"+QUEUED\r\n"


class _Kind(Enum):
    READS = auto()
    KEYS = auto()
    ALONE = auto()


_READS, _KEYS, _ALONE = _Kind


class _Answered:
    __slots__ = ("reply",)

    def __init__(self, reply: bytes) -> None:
        self.reply = reply


class Pipeline:
    def __init__(self, session: Session, deliver: Callable[[bytes, bool], None]) -> None:
        """`deliver` gets the next replies, and whether every request has now been answered."""
        self._session = session
        self._gate = session.front.gate
        self._deliver = deliver
        self._waiting: deque[Request | HashRun] = deque()
        self._started: deque[Operation | KeyOperation | _Answered] = deque()
        self._kind = _READS  # of what is in `_started`
        self._scheduled = False
        self._abandoned = False

    def submit(self, requests: Sequence[Request | HashRun]) -> None:
        self._waiting.extend(requests)
        self._advance()

    def abandon(self) -> None:
        """Stop reading for a client that has left. The writes that it sent are still made."""
        self._abandoned = True
        for operation in self._started:
            if isinstance(operation, Operation) and "readonly" in operation.command.flags:
                operation.cancel()

    def _advance(self) -> None:
        self._scheduled = False
        waiting, started = self._waiting, self._started
        replies = []
        for _ in range(_MOST_IN_ONE_TURN):
            while started and (reply := started[0].reply) is not None:
                replies.append(reply)
                started.popleft()
            if not (waiting and self._start_next()):
                break
        else:
            self._advance_soon()
        self._deliver(b"".join(replies), not (waiting or started))

    def _advance_soon(self) -> None:
        if not self._scheduled:
            self._scheduled = True
            asyncio.get_running_loop().call_soon(self._advance)

    def _start_next(self) -> bool:
        session, started = self._session, self._started
        if started and (self._kind is _ALONE or len(started) >= _MOST_IN_FLIGHT):
            return False
        if session.quitting:
            self._waiting.clear()
            return False
        request = self._waiting[0]
        if isinstance(request, HashRun):
            return self._start_hashes(request)
        try:
            command = resolve(session, request)
        except CommandError as error:
            self._waiting.popleft()
            self._refuse(request, error)
            return True
        if not isinstance(command, Command):
            return self._start_keys()
        session.last_command = command.name
        if session.transaction and "no_queue" not in command.flags:
            self._waiting.popleft()
            self._queue(session.transaction, Invocation(command, request), 1)
            return True
        if "exclusive" in command.flags:
            command = isolated(command)
        return self._start_command(command, request)

    def _start_command(self, command: Command, request: Request) -> bool:
        kind = _READS if "readonly" in command.flags else _ALONE
        if self._started and self._kind is not kind:
            return False
        gated = "local" not in command.flags
        if gated and not self._gate.open_to_queries:
            self._gate.when_open(self._advance)
            return False
        self._waiting.popleft()
        self._kind = kind
        if self._abandoned and kind is _READS:
            self._answer(CANCELLED)
            return True
        operation = Operation(self._session, command, request, self._on_command_done)
        if gated and operation.reply is None:
            self._gate.enter(operation)
        self._started.append(operation)
        return True

    def _start_keys(self) -> bool:
        session = self._session
        if session.transaction:
            run = take_key_run(session, self._waiting)
            self._queue(session.transaction, run, len(run.keys))
            return True
        if not self._turn_to_keys():
            return False
        run = take_key_run(session, self._waiting)
        self._started.append(KeyOperation(session, run, self._on_done))
        return True

    def _start_hashes(self, run: HashRun) -> bool:
        session = self._session
        if session.transaction or b"HSET" not in session.user.key_commands:
            self._waiting.popleft()
            self._waiting.extendleft(reversed(run.requests()))
            return True
        if not self._turn_to_keys():
            return False
        self._waiting.popleft()
        session.last_command = "hset"
        session.front.statistics.key_calls["hset"] += len(run)
        self._started.append(KeyOperation(session, run, self._on_done))
        return True

    def _turn_to_keys(self) -> bool:
        if self._started and self._kind is not _KEYS:
            return False
        if not self._gate.open_to_keys:
            self._gate.when_open(self._advance)
            return False
        self._kind = _KEYS
        return True

    def _queue(self, transaction: Transaction, step: KeyRun | Invocation, count: int) -> None:
        try:
            transaction.queue(step)
            self._started.append(_Answered(_QUEUED * count))
        except CommandError as error:
            self._started.append(_Answered(encode(error, 2) * count))

    def _refuse(self, request: Request, error: CommandError) -> None:
        session = self._session
        if request[0].upper() == b"EXEC":
            session.transaction = None
            session.watched.clear()
            reason = str(error).removeprefix("ERR ")
            error = CommandError(f"EXECABORT Transaction discarded because of: {reason}")
        elif session.transaction:
            session.transaction.refuse()
        self._answer(error)

    def _answer(self, error: CommandError) -> None:
        self._started.append(_Answered(encode(error, self._session.protocol)))

    def _on_command_done(self, operation: Operation) -> None:
        self._gate.leave(operation)
        self._on_done()

    def _on_done(self) -> None:
        # Others in flight may finish in this same turn, and then one write serves them all.
        if len(self._started) > 1:
            self._advance_soon()
        else:
            self._advance()
