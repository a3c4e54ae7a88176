"""What a command's handler may know about the client that sent it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from coordinator.cluster.cluster import Cluster


@dataclass(slots=True, eq=False)
class Session:
    cluster: "Cluster"
    protocol: int = 2
