"""Commands made into a stream of requests."""

import random
from collections.abc import Iterable, Iterator, Sequence
from itertools import cycle

from shoal.bench.generator import Request
from shoal.client import Command, batches, pack

PIPELINE_SIZE = 1000


def singly(commands: Iterable[Command], label: str = "") -> list[Request]:
    return [Request(pack([command]), label) for command in commands]


def pipelined(commands: Iterable[Command]) -> Iterator[Request]:
    for batch in batches(commands, PIPELINE_SIZE):
        yield Request(pack(batch), replies=len(batch))


def mixed(
    reads: Sequence[Request], writes: Sequence[Request], write_share: float
) -> Iterator[Request]:
    """The reads in a seeded order without end, and the writes spread evenly among them."""
    next_read = cycle(random.Random(0).sample(reads, len(reads))).__next__
    next_write = cycle(writes).__next__
    owed = 0.0
    while True:
        owed += write_share
        if owed >= 1:
            owed -= 1
            yield next_write()
        else:
            yield next_read()
