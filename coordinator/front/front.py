"""What all of a coordinator's connections share."""

import asyncio
import itertools
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from coordinator.front.access import Passwords
from coordinator.front.gate import Gate
from coordinator.front.limits import Limits
from coordinator.front.slowlog import SlowLog
from coordinator.front.statistics import Statistics

if TYPE_CHECKING:
    from coordinator.commands.table import Command
    from coordinator.front.connection import Connection
    from coordinator.rebalance.rebalancer import Rebalancer


@dataclass(slots=True, eq=False)
class Front:
    commands: Mapping[bytes, "Command"]
    limits: Limits
    passwords: Passwords
    slowlog: SlowLog
    gate: Gate = field(default_factory=Gate)
    statistics: Statistics = field(default_factory=Statistics)
    connections: dict[int, "Connection"] = field(default_factory=dict)  # by client id
    client_ids: Iterator[int] = field(default_factory=lambda: itertools.count(1))
    backlog: int = 0  # bytes of requests that are not yet answered
    started_at: float = field(default_factory=time.time)
    saved_at: float = field(default_factory=time.time)
    saving: asyncio.Task[None] | None = None  # the latest BGSAVE
    save_failed: bool = False
    rebalancer: "Rebalancer" = field(init=False)
