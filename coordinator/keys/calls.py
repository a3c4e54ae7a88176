"""Single-key commands whose replies the coordinator reads, instead of passing them on."""

from typing import Any

import hiredis

from common.errors import CommandError
from coordinator.cluster.cluster import Cluster


async def run_each(cluster: Cluster, commands: list[list[bytes]]) -> list[bytes]:
    """Replies in RESP2, each command's key being its first argument. The first error is raised."""
    replies = await cluster.run_keyed(commands, [command[1] for command in commands], 2)
    for reply in replies:
        if reply.startswith(b"-"):
            raise CommandError(reply[1:-2].decode(errors="replace"))
    return replies


async def call_each(cluster: Cluster, commands: list[list[bytes]]) -> list[Any]:
    """`run_each`, with the replies decoded."""
    reader = hiredis.Reader(replyError=CommandError)
    for encoded in await run_each(cluster, commands):
        reader.feed(encoded)
    return [reader.gets() for _ in commands]


async def call(cluster: Cluster, *command: bytes) -> Any:
    return (await call_each(cluster, [list(command)]))[0]
