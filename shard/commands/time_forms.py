"""The four ways to write a deadline, and the conditions on changing one."""

import math
from collections.abc import Collection
from dataclasses import dataclass

from common.errors import CommandError, shown
from common.keyspace.syntax import LARGEST_INTEGER

CONDITIONS = (b"NX", b"XX", b"GT", b"LT")

NO_DEADLINE = -1
NO_SUCH_KEY = -2


@dataclass(frozen=True)
class TimeForm:
    unit: int  # in milliseconds
    relative: bool

    def origin(self, now: int) -> int:
        return now if self.relative else 0

    def deadline(self, amount: int, now: int, command: bytes, latest: int = LARGEST_INTEGER) -> int:
        deadline = self.origin(now) + amount * self.unit
        if deadline > latest or amount * self.unit < -LARGEST_INTEGER - 1:
            raise invalid_time(command)
        return deadline


SECONDS = TimeForm(1000, relative=True)
MILLISECONDS = TimeForm(1, relative=True)
AT_SECOND = TimeForm(1000, relative=False)
AT_MILLISECOND = TimeForm(1, relative=False)


def invalid_time(command: bytes) -> CommandError:
    return CommandError(f"ERR invalid expire time in '{shown(command).lower()}' command")


def may_change(conditions: Collection[bytes], current: int | None, deadline: int) -> bool:
    limit = math.inf if current is None else current
    holds = {
        b"NX": current is None,
        b"XX": current is not None,
        b"GT": deadline > limit,
        b"LT": deadline < limit,
    }
    return all(holds[condition] for condition in conditions)
