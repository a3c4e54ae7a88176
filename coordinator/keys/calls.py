"""Single-key commands whose replies the coordinator reads, instead of passing them on."""

from typing import Any

import hiredis

from common.errors import CommandError
from coordinator.cluster.cluster import Cluster


async def call_each(cluster: Cluster, commands: list[list[bytes]]) -> list[Any]:
    """The replies, each command's key being its first argument. The first error is raised."""
    reader = hiredis.Reader(replyError=CommandError)
    for encoded in await cluster.run_keyed(commands, [command[1] for command in commands], 2):
        reader.feed(encoded)
    replies = [reader.gets() for _ in commands]
    for reply in replies:
        if isinstance(reply, CommandError):
            raise reply
    return replies


async def call(cluster: Cluster, *command: bytes) -> Any:
    return (await call_each(cluster, [list(command)]))[0]
