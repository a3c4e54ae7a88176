"""One of a shard's workers: it follows the journal, and writes to it while it holds the lease.

A writer answers from its store for as long as its lease surely lasts. Any other worker first takes
in all that the journal has, so a read sees every write that was acknowledged before it.
"""

import asyncio
import contextlib
import logging
import secrets
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from itertools import islice

from common.errors import StartError
from common.links import FOLLOWER, SYNCING, WRITER
from shard.journal.journal import LEASE_MS, Journal
from shard.journal.options import JournalOptions
from shard.journal.primary import JournalError
from shard.journal.syncing import Syncer
from shard.keyspace.recorder import Change
from shard.service.call import UnavailableError
from shard.shard import Shard
from shard.store.errors import CommitError

_LEASE_TICK_SECONDS = 0.25
_FOLLOW_TICK_SECONDS = 0.1
_SURE_SECONDS = 0.8 * LEASE_MS / 1000  # clocks run at slightly different rates
_EXPIRED_AT_ONCE = 4096

_log = logging.getLogger(__name__)


@contextlib.asynccontextmanager
async def following(
    shard: Shard,
    options: JournalOptions,
    number: int,
    stop: asyncio.Event,
    give_up: Callable[[StartError], None],
) -> AsyncIterator[None]:
    """Entered once the store has caught up with the journal, or `stop` is set."""
    journal = Journal(options, number)
    replica = shard.keyspace.recorder = Replica(shard, journal)
    shard.role = SYNCING
    tasks = [
        asyncio.create_task(replica.keep_following(stop, give_up)),
        asyncio.create_task(replica.keep_lease(stop)),
    ]
    started = asyncio.create_task(replica.started.wait())
    try:
        await asyncio.wait([started, tasks[1]], return_when=asyncio.FIRST_COMPLETED)
        yield
        await shard.keyspace.settle()
    finally:
        for task in (started, *tasks):
            task.cancel()
        await asyncio.gather(started, *tasks, return_exceptions=True)
        with contextlib.suppress(JournalError):
            await journal.release_lease()
        await journal.close()


class Replica:
    def __init__(self, shard: Shard, journal: Journal) -> None:
        self.trouble: str | None = None
        self.key_order = secrets.randbits(31)
        self.started = asyncio.Event()
        self._shard = shard
        self._keyspace = shard.keyspace
        self._journal = journal
        self._syncer = Syncer(shard, journal)
        self._holds_lease: bool | None = None  # None until it has first asked
        self._leased_until = 0.0  # by time.monotonic
        self._sure_until = 0.0  # the same, of a lease that was held before the last catching up

    @property
    def is_current(self) -> bool:
        return time.monotonic() < self._sure_until

    async def confirm(self) -> None:
        if self._shard.role != SYNCING:
            try:
                async with self._keyspace.turn:
                    await self._follow()
            except (JournalError, CommitError, StartError) as error:
                raise UnavailableError(self._complain(error)) from None
        if self._shard.role == SYNCING:
            raise UnavailableError(self.trouble or "it is catching up with its journal")

    async def record(self, change: Change, keep: Callable[[bytes], Awaitable[None]]) -> None:
        no_writer = CommitError("CLUSTERDOWN The shard is changing its writer", undone=True)
        if self._shard.role != WRITER:
            raise no_writer
        try:
            appended = await self._journal.append(self._keyspace.store.state.mark, change)
            if appended is None:
                self._step_down()
                raise no_writer
        except JournalError as error:
            if error.sent:
                self._step_down()
            reason = f"CLUSTERDOWN The shard cannot write to its journal ({error})"
            raise CommitError(reason, undone=not error.sent) from None
        try:
            await keep(appended.mark)
        except CommitError as error:
            self._step_down()
            reason = f"MISCONF The shard cannot write to its disk ({error.__cause__})"
            raise CommitError(reason, undone=False) from None
        self._syncer.unrecorded -= change.records.keys()
        if appended.replicas < self._journal.replicas:
            count = f"{appended.replicas} of {self._journal.replicas}"
            raise CommitError(f"NOREPLICAS Only {count} journal replicas answered", undone=False)

    def note_expired(self, keys: Iterable[bytes]) -> None:
        self._syncer.unrecorded.update(keys)

    async def keep_lease(self, stop: asyncio.Event) -> None:
        """A worker that is behind, or whose disk has failed, leaves the lease to another."""
        while not stop.is_set():
            try:
                if self._shard.role != SYNCING and not self._keyspace.disk_trouble:
                    await self._renew()
                elif self._holds_lease:
                    self._holds_lease = False
                    self._step_down()
                    await self._journal.release_lease()
                else:
                    await self._journal.check_primary()
            except JournalError as error:
                self._complain(error)
            await asyncio.sleep(_LEASE_TICK_SECONDS)

    async def keep_following(
        self, stop: asyncio.Event, give_up: Callable[[StartError], None]
    ) -> None:
        while not stop.is_set():
            try:
                await self._tick()
                self.trouble = None
            except (JournalError, CommitError) as error:
                self._complain(error)
            except StartError as error:
                give_up(error)
            except Exception as error:
                _log.exception("Internal error in following the journal")
                give_up(StartError(f"cannot follow the journal: {type(error).__name__}"))
            await asyncio.sleep(_FOLLOW_TICK_SECONDS)

    async def _tick(self) -> None:
        shard = self._shard
        async with self._keyspace.turn:
            if shard.role == SYNCING:
                await self._syncer.sync()
                shard.assume(FOLLOWER)
            held, leased_until = self._holds_lease, self._leased_until
            await self._follow()
            if shard.role != SYNCING and held and self._holds_lease:
                self._sure_until = leased_until
                shard.assume(WRITER)
                if self._syncer.unrecorded:
                    await self._record_expired()
            if shard.role != SYNCING and held is not None:
                self.started.set()

    async def _follow(self) -> None:
        if not await self._syncer.follow():
            self._step_down()
            self._shard.assume(SYNCING)

    async def _renew(self) -> None:
        asked_at = time.monotonic()
        lease = await self._journal.hold_lease()
        self._holds_lease = lease.held
        if not lease.held:
            self._step_down()
        elif lease.known:
            self._leased_until = asked_at + _SURE_SECONDS

    async def _record_expired(self) -> None:
        keys = list(islice(self._syncer.unrecorded, _EXPIRED_AT_ONCE))
        stored = self._keyspace.store.fetch(keys)
        change = Change({key: stored[key].record if key in stored else None for key in keys})
        await self.record(change, lambda mark: self._keyspace.mirror(Change(), mark))

    def _step_down(self) -> None:
        self._leased_until = self._sure_until = 0.0
        if self._shard.role == WRITER:
            self._shard.assume(FOLLOWER)

    def _complain(self, error: Exception) -> str:
        trouble = f"it cannot use its journal ({error})"
        if trouble != self.trouble:
            _log.warning("Cannot use the journal %s: %s", self._journal.name, error)
        self.trouble = trouble
        return trouble
