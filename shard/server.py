"""Runs one shard: locks its folder, opens its store and serves gRPC until it is told to stop."""

import asyncio
import fcntl
import logging
import ssl
import sys
from collections.abc import Callable, Iterator
from contextlib import AsyncExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from weakref import WeakSet

from common.errors import StartError, cannot_listen
from common.jit.cache import SHARD_KERNELS, ensure_compiled
from common.links import EXCHANGE, PATIENCE, WRITER, LinkSecurity
from common.rpc.connection import Connection
from common.rpc.server import ServedConnection
from shard.journal.options import JournalOptions
from shard.memory import MemoryLimit
from shard.service.stream import Stream
from shard.shard import Shard
from shard.store.errors import CommitError, DamagedStoreError
from shard.store.store import Store

_UPKEEP_SECONDS = 1.0
# How long the event loop may wait for a worker thread to give up the GIL. Python's default is 5 ms.
_SWITCH_SECONDS = 0.0005

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ShardOptions:
    folder: Path
    host: str = "127.0.0.1"
    port: int = 0
    number: int = 0  # for its log and its journal: the catalog says which shard a store is
    threads: int = 1  # its share of the cores
    max_memory: int = 0
    security: LinkSecurity = field(default_factory=LinkSecurity)
    journal: JournalOptions | None = None


async def serve(options: ShardOptions, stop: asyncio.Event, ready: Callable[[], None]) -> None:
    """Raises StartError if it cannot start, or finds its store damaged or its journal foreign."""
    loop = asyncio.get_running_loop()
    fatal: list[StartError] = []

    def give_up(error: StartError) -> None:
        fatal.append(error)
        loop.call_soon_threadsafe(stop.set)

    with _locked(options.folder):
        store = Store(options.folder / "store.sqlite", give_up)
        if store.state.mark and not options.journal:
            raise StartError(f"the folder {options.folder} follows a journal: pass --journal")
        ensure_compiled(SHARD_KERNELS)
        shard = Shard(options.folder, store, options.threads, MemoryLimit(options.max_memory))
        await shard.open()
        sys.setswitchinterval(_SWITCH_SECONDS)
        async with AsyncExitStack() as stack:
            if options.journal:
                from shard.journal.replica import following  # redis-py is slow to load

                replica = following(shard, options.journal, options.number, stop, give_up)
                await stack.enter_async_context(replica)
            if not stop.is_set():
                port = await _listen(shard, options, stack)
                ready()
                _log.info("Shard %d is ready on %s:%d", options.number, options.host, port)
            await _keep_up(shard, stop)
        if fatal:
            raise fatal[0]
        await shard.close()
        store.close()


async def _keep_up(shard: Shard, stop: asyncio.Event) -> None:
    while not stop.is_set():
        with suppress(DamagedStoreError, CommitError):
            await shard.keyspace.purge()
            if shard.role == WRITER:
                await shard.secure_catalog()
        with suppress(TimeoutError):
            await asyncio.wait_for(stop.wait(), _UPKEEP_SECONDS)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / "lock").open("a")
    except OSError as error:
        raise StartError(f"cannot use the folder {folder}: {error.strerror}") from error
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise StartError(f"the folder {folder} is in use by another shard") from None
        yield


async def _listen(shard: Shard, options: ShardOptions, stack: AsyncExitStack) -> int:
    connections: WeakSet[Connection] = WeakSet()

    def accept(connection: Connection) -> Stream:
        connections.add(connection)
        return Stream(shard, connection)

    def close() -> None:
        server.close()
        for connection in list(connections):
            connection.close("the shard is stopping")

    connect = partial(ServedConnection, EXCHANGE, accept, PATIENCE, options.security.secret)
    try:
        server = await asyncio.get_running_loop().create_server(
            connect, options.host, options.port, ssl=_tls_context(options.security)
        )
    except OSError as error:
        raise cannot_listen(f"{options.host}:{options.port}", error) from None
    stack.callback(close)
    return int(server.sockets[0].getsockname()[1])


def _tls_context(security: LinkSecurity) -> ssl.SSLContext | None:
    if not security.certificate:
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(security.certificate, security.key)
    context.set_alpn_protocols(["h2"])
    return context
