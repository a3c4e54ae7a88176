"""The tools' connection to any server that speaks RESP.

redis-py reads the URL and does TLS and the login. Replies stay as RESP2 sends them: its client
class would reshape them differently from one release to the next.
"""

import socket
import time
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, Self, TypeAlias, TypeVar, cast
from urllib.parse import urlsplit

import hiredis

Command: TypeAlias = tuple[bytes, ...]
Item = TypeVar("Item")

ReplyError = hiredis.ReplyError

_BATCH_COMMANDS = 1000
_CONNECT_SECONDS = 10
_READ_SIZE = 1 << 16
_INCOMPLETE = object()  # hiredis's default, False, equals the reply 0


class UnreachableError(Exception):
    """The server cannot be reached, or the connection to it broke."""


class LoginError(UnreachableError):
    """The server answers, but wants a password or another one."""


def command(*words: bytes | str | float) -> Command:
    return tuple(word if isinstance(word, bytes) else str(word).encode() for word in words)


def pack(commands: Iterable[Command]) -> bytes:
    return b"".join(map(hiredis.pack_command, commands))  # type: ignore[arg-type]


def batches(items: Iterable[Item], size: int) -> Iterator[list[Item]]:
    remaining = iter(items)
    while batch := list(islice(remaining, size)):
        yield batch


def as_map(reply: Sequence[Any]) -> dict[bytes, Any]:
    """RESP2 sends a map as names and values in turn."""
    return dict(zip(reply[::2], reply[1::2], strict=True))


def without_login(url: str) -> str:
    """A URL as it may be printed."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


class Client:
    def __init__(self, url: str, timeout: float | None = None) -> None:
        """`timeout` bounds each wait for the server, in seconds."""
        import redis  # slow to import, and --help has no use for it

        self.url = url
        try:
            pool = redis.ConnectionPool.from_url(
                url, protocol=2, socket_connect_timeout=_CONNECT_SECONDS, socket_keepalive=True
            )
            self._connection = cast("Any", pool.make_connection())
        except (ValueError, TypeError) as error:
            raise UnreachableError(f"The server's URL is not valid: {error}") from None
        try:
            self._connection.connect()
        except (redis.RedisError, OSError) as error:
            kind = LoginError if isinstance(error, redis.AuthenticationError) else UnreachableError
            raise kind(f"Cannot connect to {without_login(url)}: {error}") from None
        self.database = int(self._connection.db)
        self.socket: socket.socket = self._connection._sock
        self.socket.settimeout(timeout)
        self._reader = hiredis.Reader(notEnoughData=_INCOMPLETE)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.disconnect()

    def call(self, *words: bytes | str | float) -> Any:
        """One command's reply. An error reply is raised as ReplyError."""
        return self.call_checked([command(*words)])[0]

    def call_checked(self, commands: Sequence[Command]) -> list[Any]:
        """One pipeline's replies. The first error among them is raised as ReplyError."""
        replies = self.call_all(commands)
        for reply in replies:
            if isinstance(reply, ReplyError):
                raise reply
        return replies

    def call_in_batches(self, commands: Iterable[Command]) -> None:
        """Any number of them, a pipeline at a time. The first error is raised as ReplyError."""
        for batch in batches(commands, _BATCH_COMMANDS):
            self.call_checked(batch)

    def call_all(self, commands: Sequence[Command]) -> list[Any]:
        """One pipeline's replies. An error reply is a ReplyError in its place."""
        self.send(pack(commands))
        return self.receive(len(commands))

    def send(self, payload: bytes) -> None:
        try:
            self.socket.sendall(payload)
        except OSError as error:
            raise self._lost(error) from None

    def receive(self, count: int) -> list[Any]:
        replies: list[Any] = []
        while len(replies) < count:
            replies += self.read()
        return replies

    def read(self) -> list[Any]:
        """Wait for data, and return the replies that it completes."""
        try:
            data = self.socket.recv(_READ_SIZE)
            if not data:
                raise ConnectionResetError("the server closed it")
            self._reader.feed(data)
            return list(iter(self._reader.gets, _INCOMPLETE))
        except (OSError, hiredis.ProtocolError) as error:
            raise self._lost(error) from None

    def _lost(self, error: Exception) -> UnreachableError:
        return UnreachableError(f"Lost the connection to {without_login(self.url)}: {error}")


def server_info(client: Client, section: str) -> dict[str, str]:
    """A section of INFO, which is empty if this user may not ask for it."""
    (reply,) = client.call_all([command("INFO", section)])
    lines = reply.decode(errors="replace").splitlines() if isinstance(reply, bytes) else []
    return dict(line.split(":", 1) for line in lines if ":" in line)


def wait_until_indexed(client: Client, index: bytes | str) -> dict[bytes, Any]:
    """FT.INFO's reply, once the server has no background indexing left to do."""
    pause = 0.005
    while int((info := as_map(client.call("FT.INFO", index)))[b"indexing"]):
        time.sleep(pause)
        pause = min(pause * 1.5, 0.05)
    return info


def scan(client: Client, pattern: bytes) -> Iterator[list[bytes]]:
    """The keys that match a glob, in batches that may be empty."""
    cursor = b"0"
    while True:
        cursor, keys = client.call("SCAN", cursor, "MATCH", pattern, "COUNT", 1000)
        yield keys
        if cursor == b"0":
            return
