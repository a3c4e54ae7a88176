"""What every data set offers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from shoal.client import Command, command

QUERIES_PER_CLASS = 300


@dataclass(frozen=True)
class Dataset:
    index: str
    prefix: str
    schema: str
    writes: Callable[[], Iterator[Command]]  # an HSET for each document
    queries: Callable[[], dict[str, list[Command]]]  # by class

    @property
    def create(self) -> Command:
        return command(
            "FT.CREATE", self.index, "PREFIX", 1, self.prefix, "SCHEMA", *self.schema.split()
        )


def distinct(draw: Callable[[], Command]) -> list[Command]:
    """Draw until a class is full."""
    drawn: dict[Command, None] = {}
    while len(drawn) < QUERIES_PER_CLASS:
        drawn[draw()] = None
    return list(drawn)
