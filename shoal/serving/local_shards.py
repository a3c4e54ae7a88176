"""The shard processes of `shoal up`: their folders, ports and arguments."""

import contextlib
import socket
import sys
from collections.abc import Sequence
from dataclasses import dataclass

import click

from shoal.serving.folder import ClusterFolder
from shoal.serving.lifetime import cores

_HOST = "127.0.0.1"


@dataclass(frozen=True)
class LocalShards:
    folder: ClusterFolder
    flags: Sequence[str]
    threads: int | None
    held: contextlib.ExitStack

    def prepare(self, number: int) -> tuple[str, list[str]]:
        """A shard's address, and the arguments that start it there."""
        port = reserve(self.held, _HOST, 0)
        threads = self.threads or max(1, cores() // self.folder.shard_count)
        arguments = ["shard", "--dir", str(self.folder.shard(number)), "--number", str(number)]
        arguments += ["--host", _HOST, "--port", str(port), "--threads", str(threads)]
        return f"{_HOST}:{port}", [*arguments, *self.flags]


def reserve(held: contextlib.ExitStack, host: str, port: int) -> int:
    """A port for a child, which keeps it over its restarts.

    Linux lets the child listen on a port that is bound here, and gives it to no one else as a free
    one meanwhile.
    """
    try:
        family, kind, _, _, address = socket.getaddrinfo(
            host or None, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE
        )[0]
        holder = held.enter_context(socket.socket(family, kind))
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(address)
    except OSError as error:
        raise click.ClickException(f"cannot listen on {host}:{port}: {error.strerror}") from None
    port = holder.getsockname()[1]
    if sys.platform != "linux":
        holder.close()
    return int(port)
