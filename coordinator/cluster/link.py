"""The one stream to a worker. It batches requests, matches up the responses and reconnects.

Whatever queues up in one turn of the event loop goes into one message. There is no timer, so a
lone request never waits.
"""

import asyncio
import logging
import time
from collections.abc import Callable
from operator import attrgetter
from typing import Any, cast

from common.catalog import Catalog
from common.errors import CommandError, StartError
from common.generated.shard_pb2 import Failure, Requests, Responses
from common.links import EXCHANGE, LinkSecurity, split_batch, with_payloads
from common.rpc.client import WRONG_SECRET, UnreachableError, start_call
from common.rpc.connection import Connection
from coordinator.cluster.errors import ShardLostError, StaleCatalogError, WorkerLostError
from coordinator.cluster.shared import Shared
from coordinator.cluster.trips import Trip

_FIRST_PAUSE, _LONGEST_PAUSE = 0.01, 0.25
_NEVER = float("inf")
_METHOD, _TIMEOUT, _VERSION = map(attrgetter, ("method", "timeout_ms", "version"))

_log = logging.getLogger(__name__)


class Link:
    def __init__(
        self, number: int, address: str, security: LinkSecurity, patience: int, shared: Shared
    ) -> None:
        self.number = number
        self.address = address
        self.store = b""
        self.role = ""  # as it last said, and empty while it is not connected
        self.role_since = 0.0  # by time.monotonic
        self.key_order = 0
        self.trouble: str | None = None  # Requests queue during the first attempt to connect.
        # The catalog that it had when it first answered, or why it never will.
        self.greeting: Catalog | StartError | None = None
        self._security = security
        self._patience = patience
        self._shared = shared
        self._loop = asyncio.get_running_loop()
        self._connection: Connection | None = None
        self._ended: asyncio.Future[None] = self._loop.create_future()
        self._shard_version = 0
        self._pending: dict[int, Trip[Any]] = {}
        self._queued: dict[int, bytes] = {}
        self._cancelled: list[int] = []
        self._is_due = False  # to send
        self._alarm: asyncio.TimerHandle | None = None
        self._alarm_at = _NEVER
        self._task = asyncio.create_task(self._keep_connected())

    def send(self, trip: Trip[Any], payload: bytes) -> bool:
        """False if the trip has been told at once that this worker is lost."""
        if self.trouble:
            trip.fail(self.number, self._lost(self.trouble, sent=False))
            return False
        self._pending[trip.id] = trip
        self._queued[trip.id] = payload
        if trip.deadline < self._alarm_at:
            self._set_alarm(trip.deadline)
        if not self._is_due:
            self.resume()
        return True

    def cancel(self, request: int) -> None:
        if self._pending.pop(request, None) and self._queued.pop(request, None) is None:
            self._cancelled.append(request)
            self.resume()

    def close(self, why: str) -> asyncio.Task[None]:
        """Gives its task, which ends soon after."""
        self._task.cancel()
        self.role = ""
        if self._connection:
            self._connection.close(why)
        self._drop(why)
        return self._task

    def receive(self, message: memoryview) -> None:
        assert self._connection
        try:
            responses = Responses.FromString(cast("bytes", message))
            (self._take if self.role else self._greet)(responses)
        except StartError as error:
            self._connection.close(str(error))
        except Exception:
            _log.exception("Internal error on the link to shard %d", self.number)
            self._connection.close("its link failed")

    def resume(self) -> None:
        if not self._is_due:
            self._is_due = True
            self._loop.call_soon(self._flush)

    def end(self, why: str) -> None:
        if why == WRONG_SECRET and self.greeting is None:
            self.greeting = StartError(f"shard {self.address}: {why}")
        self._connection = None
        self._drop(why)
        if not self._ended.done():
            self._ended.set_result(None)

    def _lost(self, trouble: str, sent: bool) -> WorkerLostError:
        where = f"Shard {self.number} at {self.address}"
        return WorkerLostError(f"CLUSTERDOWN {where} is unavailable: {trouble}", sent, self.address)

    def _late(self, trip: Trip[Any], sent: bool) -> ShardLostError:
        where = f"shard {self.number} at {self.address}"
        reason = f"{where} did not answer within {trip.timeout_ms} ms"
        return ShardLostError(f"Timeout limit was reached: {reason}", sent)

    def _fail_some(
        self, chosen: Callable[[Trip[Any]], bool], error: Callable[[Trip[Any], bool], CommandError]
    ) -> None:
        for trip in list(filter(chosen, self._pending.values())):
            if trip.id in self._pending:
                sent = trip.id not in self._queued
                self.cancel(trip.id)
                trip.fail(self.number, error(trip, sent))

    def _set_alarm(self, deadline: float) -> None:
        """One timer serves all requests. Deadlines mostly grow, so it is seldom moved."""
        if self._alarm:
            self._alarm.cancel()
        self._alarm_at = deadline
        if deadline < _NEVER:
            self._alarm = self._loop.call_at(deadline, self._fail_late)

    def _fail_late(self) -> None:
        due = max(self._alarm_at, self._loop.time())
        self._fail_some(lambda trip: trip.deadline <= due, self._late)
        self._set_alarm(min((trip.deadline for trip in self._pending.values()), default=_NEVER))

    def _drop(self, trouble: str) -> None:
        if self.role:
            _log.warning("Lost shard %d at %s: %s", self.number, self.address, trouble)
        self.trouble, self.role = trouble, ""
        self._fail_some(lambda _: True, lambda _, sent: self._lost(trouble, sent))
        self._cancelled.clear()

    async def _keep_connected(self) -> None:
        pause, secret, authority = _FIRST_PAUSE, self._security.secret, self._security.authority
        while True:
            self._ended, role_since = self._loop.create_future(), self.role_since
            try:
                self._connection = await start_call(
                    self.address, EXCHANGE, self, self._patience, secret, authority
                )
                await self._ended
            except UnreachableError as error:
                _log.debug("Shard %d: %s", self.number, error.__cause__)
                self._drop(str(error))
            was_up = self.role_since != role_since
            pause = _FIRST_PAUSE if was_up else min(1.05 * pause, _LONGEST_PAUSE)
            await asyncio.sleep(pause)

    def _greet(self, greeting: Responses) -> None:
        catalog = Catalog.decode(greeting.catalog)
        self.store = greeting.store
        is_back, self.greeting = self.greeting is not None, self.greeting or catalog
        self._shared.admit(self.number, self.store, catalog)
        if is_back:
            _log.info("Shard %d at %s is back", self.number, self.address)
        self._shard_version = catalog.version
        self._shared.clock.observe(greeting.clock)
        self._take_role(greeting)
        self.trouble = None
        self.resume()

    def _take_role(self, message: Responses) -> None:
        self.role, self.key_order = message.role, message.key_order
        self.role_since = time.monotonic()

    def _flush(self) -> None:
        self._is_due = False
        while (self._queued or self._cancelled) and self.role and self._connection:
            if self._connection.is_congested:
                return
            self._connection.send(*self._next_message())

    def _next_message(self) -> list[bytes]:
        queued, self._queued = split_batch(self._queued)
        trips = list(map(self._pending.__getitem__, queued))
        message = Requests(
            ids=queued.keys(),
            methods=map(_METHOD, trips),
            timeouts_ms=map(_TIMEOUT, trips),
            versions=map(_VERSION, trips),
        )
        if self._cancelled:
            message.cancelled.extend(self._cancelled)
            self._cancelled.clear()
        catalog = self._shared.catalog
        if catalog.version > self._shard_version:
            message.catalog, self._shard_version = catalog.encode(), catalog.version
        return with_payloads(message, queued.values())

    def _take(self, responses: Responses) -> None:
        self._shared.clock.observe(responses.clock)
        if responses.role:
            self._take_role(responses)
        if responses.catalog:
            catalog = Catalog.decode(responses.catalog)
            self._shard_version = max(self._shard_version, catalog.version)
            self._shared.adopt(catalog)
        pending, number = self._pending, self.number
        for request, payload in zip(responses.ids[:], responses.payloads[:], strict=True):
            if trip := pending.pop(request, None):
                trip.deliver(number, payload)
        for failure in responses.failures:
            if trip := pending.pop(failure.id, None):
                trip.fail(number, self._error(failure, trip))

    def _error(self, failure: Failure, trip: Trip[Any]) -> CommandError:
        if failure.kind == Failure.STALE:
            return StaleCatalogError()
        if failure.kind == Failure.UNAVAILABLE:
            return self._lost(failure.message, sent=False)
        if failure.kind == Failure.LATE:
            return self._late(trip, True)
        return CommandError(failure.message)
