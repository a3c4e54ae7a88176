"""What a command's handler may know about the client that sent it."""

import time
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from coordinator.front.access import User
from coordinator.front.transaction import Transaction

if TYPE_CHECKING:
    from coordinator.cluster.cluster import Cluster
    from coordinator.front.front import Front


@dataclass(slots=True, eq=False)
class Session:
    cluster: "Cluster"
    front: "Front"
    id: int
    address: str
    local_address: str
    user: User
    protocol: int = 2
    name: bytes = b""
    library: dict[str, bytes] = field(default_factory=dict)  # from CLIENT SETINFO
    transaction: Transaction | None = None  # from MULTI until EXEC
    watched: dict[bytes, bytes] = field(default_factory=dict)  # each key's version at WATCH
    quitting: bool = False  # nothing more is read, and the connection closes after its last reply
    last_command: str = "NULL"
    connected_at: float = field(default_factory=time.monotonic)
    active_at: float = field(default_factory=time.monotonic)
