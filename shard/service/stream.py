"""Serves one coordinator's stream: runs each request's handler, and batches the responses.

A handler that returns bytes has run inline, and one message's such responses go back together.
"""

import asyncio
import importlib
import logging
import pkgutil
import time
from collections import deque
from collections.abc import Awaitable, Callable
from functools import partial
from typing import cast

from common.catalog import Catalog
from common.clock import now_ms
from common.errors import CommandError
from common.generated.shard_pb2 import Failure, Requests, Responses
from common.links import split_batch
from common.rpc.connection import Connection
from shard import handlers
from shard.service.call import Call, LateError, Peer, StaleError, UnavailableError
from shard.shard import Shard
from shard.store.errors import DamagedStoreError

Handler = Callable[[Shard, bytes, Call], bytes | Awaitable[bytes]]

# Once started these run to their end, since stopping them half-way would leave changes half made.
_NEVER_CANCELLED = frozenset(["keys", "hashes", "change-catalog", "flush", "save", "import-slots"])

_log = logging.getLogger(__name__)


def _discover() -> dict[str, Handler]:
    table: dict[str, Handler] = {}
    for module in pkgutil.iter_modules(handlers.__path__, f"{handlers.__name__}."):
        table |= importlib.import_module(module.name).HANDLERS
    return table


HANDLERS = _discover()


class Stream:
    def __init__(self, shard: Shard, connection: Connection) -> None:
        self._shard = shard
        self._connection = connection
        self._peer = Peer()
        self._peer_version = -1  # until it has been greeted
        self._peer_role = ""
        self._delayed: deque[tuple[Requests, float]] = deque()
        self._catching_up: asyncio.Task[None] | None = None
        self._running: dict[int, tuple[asyncio.Future[bytes], Call]] = {}
        self._answers: dict[int, bytes] = {}
        self._failures: list[Failure] = []
        self._is_due = False  # to send
        self._has_ended = False
        shard.role_watchers.add(self.resume)

    def receive(self, message: memoryview) -> None:
        requests, keyspace = Requests.FromString(cast("bytes", message)), self._shard.keyspace
        is_behind = keyspace.recorder and not keyspace.recorder.is_current
        if self._delayed or requests.catalog or is_behind or keyspace.next_due <= now_ms():
            self._delayed.append((requests, time.monotonic()))
            self._catching_up = self._catching_up or asyncio.create_task(self._take_delayed())
        else:
            self._take(requests, time.monotonic(), None)

    def resume(self) -> None:
        if not self._is_due:
            self._is_due = True
            asyncio.get_running_loop().call_soon(self._flush)

    def end(self, why: str) -> None:
        self._has_ended = True
        self._shard.role_watchers.discard(self.resume)
        for request in list(self._running):
            self._cancel(request)
        self._peer.close()

    async def _take_delayed(self) -> None:
        """One check of the journal serves all the messages that arrived before it began."""
        try:
            while count := len(self._delayed):
                requests = self._delayed[0][0]
                if requests.catalog:
                    catalog = Catalog.decode(requests.catalog)
                    self._peer_version = max(self._peer_version, catalog.version)
                    await self._shard.install(catalog)
                doubt = await self._become_current()
                if self._has_ended:
                    return
                self._take(*self._delayed.popleft(), doubt)
                while (count := count - 1) and not self._delayed[0][0].catalog:
                    self._take(*self._delayed.popleft(), doubt)
        except Exception as error:
            if not isinstance(error, DamagedStoreError):
                _log.exception("Internal error on a coordinator's stream")
            self._connection.close("it failed")
        finally:
            self._catching_up = None

    def _take(self, requests: Requests, arrived: float, doubt: UnavailableError | None) -> None:
        shard = self._shard
        for request in requests.cancelled:
            self._cancel(request)
        current, holding = shard.catalog.version, shard.holding
        columns = requests.methods, requests.payloads, requests.timeouts_ms, requests.versions
        rows = zip(requests.ids[:], *[column[:] for column in columns], strict=True)
        for request, method, payload, timeout, version in rows:
            if refusal := (method != "status" and doubt) or (
                0 < version < current and StaleError()
            ):
                self._failures.append(_failure(request, method, refusal))
                continue
            call = Call(self._peer, holding, arrived + timeout / 1000 if timeout else None)
            try:
                outcome = HANDLERS[method](shard, payload, call)
            except Exception as error:
                self._failures.append(_failure(request, method, error))
                continue
            if isinstance(outcome, bytes):
                self._answers[request] = outcome
                continue
            future = asyncio.ensure_future(outcome)
            future.add_done_callback(partial(self._finished, request, method))
            if method not in _NEVER_CANCELLED:
                self._running[request] = future, call
        self._flush()

    async def _become_current(self) -> UnavailableError | None:
        """Take in all that was acknowledged anywhere, and drop all that has expired."""
        keyspace = self._shard.keyspace
        if keyspace.recorder and not keyspace.recorder.is_current:
            try:
                await keyspace.recorder.confirm()
            except UnavailableError as error:
                return error
        if keyspace.next_due <= now_ms():
            await keyspace.purge()
        return None

    def _cancel(self, request: int) -> None:
        if running := self._running.pop(request, None):
            running[0].cancel()
            running[1].cancel()

    def _finished(self, request: int, method: str, future: asyncio.Future[bytes]) -> None:
        self._running.pop(request, None)
        if future.cancelled():
            self._failures.append(Failure(id=request, kind=Failure.LATE))
        elif error := future.exception():
            self._failures.append(_failure(request, method, error))
        else:
            self._answers[request] = future.result()
        self.resume()

    def _flush(self) -> None:
        self._is_due = False
        while self._answers or self._failures or self._peer_role != self._shard.role:
            if self._connection.is_congested or self._has_ended:
                return
            self._connection.send(self._next_message())

    def _next_message(self) -> bytes:
        answers, self._answers = split_batch(self._answers)
        keyspace = self._shard.keyspace
        state, catalog = keyspace.store.state, keyspace.catalog
        message = Responses(ids=answers.keys(), payloads=answers.values(), clock=state.last_stamp)
        if self._failures:
            message.failures.extend(self._failures)
            self._failures.clear()
        if self._peer_role != self._shard.role:
            message.store = state.identity
            message.role = self._peer_role = self._shard.role
            message.key_order = keyspace.recorder.key_order if keyspace.recorder else 0
        if catalog.version > self._peer_version:
            message.catalog, self._peer_version = catalog.encode(), catalog.version
        return message.SerializeToString()


def _failure(request: int, method: str, error: BaseException) -> Failure:
    if isinstance(error, LateError):
        return Failure(id=request, kind=Failure.LATE)
    if isinstance(error, StaleError):
        return Failure(id=request, kind=Failure.STALE)
    message = str(error)
    if isinstance(error, UnavailableError):
        return Failure(id=request, kind=Failure.UNAVAILABLE, message=message)
    if isinstance(error, DamagedStoreError):
        message = f"ERR A shard is stopping: {error}"
    elif not isinstance(error, CommandError):
        _log.error("Internal error in %s", method, exc_info=error)
        message = f"ERR internal error on a shard: {type(error).__name__}"
    return Failure(id=request, message=message.encode(errors="replace").decode())
