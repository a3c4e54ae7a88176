"""Connections to whichever Redis server is the primary for one shard's keys.

Nothing is ever retried here. A connection that fails is closed, and the next command looks for the
primary afresh, so one unbroken connection has seen one history.
"""

import asyncio
from collections.abc import Sequence
from typing import Any, TypeAlias

import hiredis
import redis
from redis.asyncio import Connection, SSLConnection

from common.slots import slot_of
from shard.journal.options import Address, JournalOptions

Command: TypeAlias = tuple[bytes | str | int, ...]

_ASKING_SECONDS = 0.75
_SLOTS = ("CLUSTER", "SLOTS")


class JournalError(Exception):
    """Unless `sent`, the commands had no effect."""

    def __init__(self, reason: object, sent: bool = False) -> None:
        super().__init__(" ".join(str(reason).split()).rstrip(".") or "it does not answer")
        self.sent = sent


class Primary:
    """One connection. Callers take turns."""

    def __init__(self, options: JournalOptions, key: bytes) -> None:
        self.address: Address | None = None  # while it is connected
        self._options = options
        self._slot = slot_of(key)
        self._known = options.location.addresses
        self._connection: Any = None
        self._deadline: asyncio.Timeout | None = None

    async def call(self, seconds: float, *commands: Command) -> list[Any]:
        """The replies to one pipeline. Only the first command may change anything."""
        sent = False
        replies: list[Any] = []
        try:
            async with asyncio.timeout(None) as self._deadline:
                if self._connection is None:
                    await self._connect()
                self._deadline.reschedule(asyncio.get_running_loop().time() + seconds)
                sent = True
                await _exchange(self._connection, commands, replies)
        except (redis.RedisError, OSError) as error:
            await self.close()
            refused = isinstance(error, redis.ResponseError) and not replies
            raise JournalError(error, sent and not refused) from error
        except asyncio.CancelledError:
            await self.close()
            raise
        finally:
            self._deadline = None
        return replies

    async def leave(self) -> None:
        """Stop using a server that is no longer the primary, and stop waiting for it."""
        if self._deadline is None:
            await self.close()
        elif not self._deadline.expired():
            self._deadline.reschedule(0)

    async def close(self) -> None:
        connection, self._connection, self.address = self._connection, None, None
        if connection:
            await connection.disconnect(nowait=True)

    async def _connect(self) -> None:
        address = await self._locate()
        self._connection = self._open(address, self._options.password)
        async with asyncio.timeout(2 * _ASKING_SECONDS):
            role, memory = await _exchange(self._connection, [("ROLE",), ("INFO", "memory")], [])
        if role[0] != b"master":
            raise redis.ConnectionError(f"{address.host}:{address.port} is a replica")
        if b"maxmemory_policy:allkeys" in memory and b"\nmaxmemory:0\r" not in memory:
            raise redis.ConnectionError("it may evict keys, so set maxmemory-policy to noeviction")
        self.address = address

    async def _locate(self) -> Address:
        location = self._options.location
        if not location.service and not location.is_cluster:
            return location.addresses[0]
        failure: Exception = redis.ConnectionError()
        for _ in self._known:
            try:
                async with asyncio.timeout(_ASKING_SECONDS):
                    return await self._ask(self._known[0])
            except (redis.RedisError, OSError) as error:
                failure = error
                self._known = (*self._known[1:], self._known[0])
        raise failure

    async def _ask(self, informant: Address) -> Address:
        options, service = self._options, self._options.location.service
        question = ("SENTINEL", "get-master-addr-by-name", service) if service else _SLOTS
        password = options.sentinel_password if service else options.password
        connection = self._open(informant, password, as_user=not service)
        try:
            (answer,) = await _exchange(connection, [question], [])
        finally:
            await connection.disconnect(nowait=True)
        if service:
            if not answer:
                raise redis.ConnectionError(f"its Sentinels know no service {service!r}")
            return Address(answer[0].decode(), int(answer[1]))
        nodes = [_node(node, informant) for _, _, *serving in answer for node in serving]
        self._known = tuple(dict.fromkeys([*self._known[:1], *options.location.addresses, *nodes]))
        for first, last, primary, *_ in answer:
            if first <= self._slot <= last:
                return _node(primary, informant)
        raise redis.ConnectionError(f"no node serves slot {self._slot}")

    def _open(self, address: Address, password: bytes | None, as_user: bool = True) -> Any:
        location = self._options.location
        kind: Any = SSLConnection if location.tls else Connection
        return kind(
            host=address.host,
            port=address.port,
            db=location.database,
            username=location.user if as_user else None,
            password=password,
            protocol=2,
            socket_timeout=None,
        )


def _node(listed: Sequence[Any], informant: Address) -> Address:
    return Address(listed[0].decode() if listed[0] else informant.host, listed[1])


async def _exchange(connection: Any, commands: Sequence[Command], replies: list[Any]) -> list[Any]:
    """Fills `replies`, so that after an error the caller can tell how far it got."""
    packed = list(map(hiredis.pack_command, commands))  # type: ignore[arg-type]
    await connection.send_packed_command(packed, check_health=False)
    for _ in commands:
        replies.append(await connection.read_response())
    return replies
