"""Serves one coordinator's stream: runs each request's handler, and batches the responses.

A handler that returns bytes has run inline, and one message's such responses go back together.
"""

import asyncio
import importlib
import logging
import pkgutil
import time
from collections.abc import Awaitable, Callable
from functools import cache, partial
from typing import Any

from common.catalog import Catalog
from common.errors import CommandError
from common.generated.shard_pb2 import Failure, Requests, Responses
from common.links import split_batch
from shard import handlers
from shard.service.call import Call, LateError, Peer, StaleError, UnavailableError
from shard.shard import Shard
from shard.store.errors import DamagedStoreError

Handler = Callable[[Shard, bytes, Call], bytes | Awaitable[bytes]]

# Once started these run to their end, since stopping them half-way would leave changes half made.
_NEVER_CANCELLED = frozenset(["keys", "hashes", "change-catalog", "flush", "save", "import-slots"])

_log = logging.getLogger(__name__)


@cache
def handler_table() -> dict[str, Handler]:
    table: dict[str, Handler] = {}
    for module in pkgutil.iter_modules(handlers.__path__, f"{handlers.__name__}."):
        table |= importlib.import_module(module.name).HANDLERS
    return table


class Stream:
    def __init__(self, shard: Shard, context: Any) -> None:
        self._shard = shard
        self._context = context
        self._peer = Peer()
        self._peer_version = shard.catalog.version
        self._peer_role = ""
        self._running: dict[int, tuple[asyncio.Future[bytes], Call]] = {}
        self._answers: dict[int, bytes] = {}
        self._failures: list[Failure] = []
        self._idle: asyncio.Future[None] | None = None

    async def serve(self) -> None:
        state = self._shard.keyspace.store.state
        catalog = self._shard.catalog.encode()
        greeting = Responses(store=state.identity, catalog=catalog, clock=state.last_stamp)
        self._tell_role(greeting)
        await self._context.write(greeting.SerializeToString())
        writer = asyncio.create_task(self._write_all())
        self._shard.role_watchers.add(self._wake)
        try:
            while isinstance(requests := await self._context.read(), Requests):
                await self._take(requests)
        finally:
            self._shard.role_watchers.discard(self._wake)
            writer.cancel()
            for request in list(self._running):
                self._cancel(request)
            self._peer.close()

    async def _take(self, requests: Requests) -> None:
        shard, arrived = self._shard, time.monotonic()
        for request in requests.cancelled:
            self._cancel(request)
        if requests.catalog:
            catalog = Catalog.decode(requests.catalog)
            self._peer_version = max(self._peer_version, catalog.version)
            await asyncio.shield(shard.install(catalog))
        doubt = await self._become_current()
        table, current, holding = handler_table(), shard.catalog.version, shard.holding
        columns = requests.methods, requests.payloads, requests.timeouts_ms, requests.versions
        for request, method, payload, timeout, version in zip(requests.ids, *columns, strict=True):
            if refusal := (method != "status" and doubt) or (
                0 < version < current and StaleError()
            ):
                self._failures.append(_failure(request, method, refusal))
                continue
            call = Call(self._peer, holding, arrived + timeout / 1000 if timeout else None)
            try:
                outcome = table[method](shard, payload, call)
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
        if self._answers or self._failures:
            self._wake()

    async def _become_current(self) -> UnavailableError | None:
        """Take in all that was acknowledged anywhere, and drop all that has expired."""
        keyspace = self._shard.keyspace
        if keyspace.recorder and not keyspace.recorder.is_current:
            try:
                await asyncio.shield(keyspace.recorder.confirm())
            except UnavailableError as error:
                return error
        if keyspace.next_due <= time.time() * 1000:
            await asyncio.shield(keyspace.purge())
        return None

    def _tell_role(self, message: Responses) -> None:
        recorder = self._shard.keyspace.recorder
        message.role = self._peer_role = self._shard.role
        message.key_order = recorder.key_order if recorder else 0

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
        self._wake()

    def _wake(self) -> None:
        if self._idle and not self._idle.done():
            self._idle.set_result(None)

    async def _write_all(self) -> None:
        loop = asyncio.get_running_loop()
        while True:
            if not (self._answers or self._failures) and self._peer_role == self._shard.role:
                self._idle = loop.create_future()
                await self._idle
            await self._context.write(self._next_message())

    def _next_message(self) -> bytes:
        answers, self._answers = split_batch(self._answers)
        clock = self._shard.keyspace.store.state.last_stamp
        message = Responses(ids=answers.keys(), payloads=answers.values(), clock=clock)
        if self._failures:
            message.failures.extend(self._failures)
            self._failures.clear()
        if self._peer_role != self._shard.role:
            self._tell_role(message)
        catalog = self._shard.catalog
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
