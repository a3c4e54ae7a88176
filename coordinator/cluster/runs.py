"""Single-key commands with consecutive stamps, as the future of an encoded reply for each."""

import asyncio
from typing import NamedTuple

from common.errors import CommandError
from common.key_batches import KeyBatch
from common.resp import encode
from coordinator.keys.hash_runs import HashRun

TIMEOUT_MS = 30_000


class Commands(NamedTuple):
    requests: list[list[bytes]]
    keys: list[bytes]


class Run(asyncio.Future[list[bytes]]):
    def __init__(self, replies: list[bytes], protocol: int, stamp: int) -> None:
        """`replies` are those that stand unless a shard gives others."""
        super().__init__()
        self.stamp = stamp
        self.deadline = self.get_loop().time() + TIMEOUT_MS / 1000
        self._protocol = protocol
        self._replies = replies
        self._unanswered = len(replies)

    def commands(self) -> Commands:
        raise NotImplementedError

    def batch(self, places: list[int], placed_at: int) -> KeyBatch:
        (commands, keys), stamp = self.commands(), self.stamp
        return KeyBatch(
            [commands[at] for at in places],
            [keys[at] for at in places],
            [stamp + at for at in places],
            self._protocol,
            placed_at,
        )

    def answer(self, places: list[int], replies: list[bytes] | None) -> None:
        for place, reply in zip(places, replies, strict=True) if replies else ():
            self._replies[place] = reply
        self._unanswered -= len(places)
        if not self._unanswered and not self.done():
            self.set_result(self._replies)

    def refuse(self, places: list[int], error: CommandError) -> None:
        self.answer(places, [encode(error, 2)] * len(places))


class CommandRun(Run):
    def __init__(self, commands: Commands, protocol: int, stamp: int) -> None:
        super().__init__([b""] * len(commands.keys), protocol, stamp)
        self._commands = commands

    def commands(self) -> Commands:
        return self._commands


class BulkRun(Run):
    """Its HSETs are parsed only if they have to be routed one by one."""

    def __init__(self, hashes: HashRun, stamp: int) -> None:
        super().__init__(hashes.replies_if_new(), 2, stamp)
        self._hashes = hashes
        self._parsed: Commands | None = None

    def commands(self) -> Commands:
        if self._parsed is None:
            requests = self._hashes.requests()
            self._parsed = Commands(requests, [request[1] for request in requests])
        return self._parsed
