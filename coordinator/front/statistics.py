"""Counts of what this coordinator has done, for INFO and the metrics. Updating one is cheap."""

from bisect import bisect_left
from collections import Counter, defaultdict
from dataclasses import dataclass, field

LATENCY_BOUNDS = (0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 2.5, 10)


@dataclass(slots=True)
class Latencies:
    counts: list[int] = field(default_factory=lambda: [0] * (len(LATENCY_BOUNDS) + 1))
    seconds: float = 0.0
    failures: int = 0

    def add(self, seconds: float) -> None:
        self.counts[bisect_left(LATENCY_BOUNDS, seconds)] += 1
        self.seconds += seconds


@dataclass(slots=True)
class Statistics:
    connections: int = 0
    rejected_connections: int = 0
    slow_readers: int = 0
    protocol_errors: int = 0
    failed_logins: int = 0
    cancelled_commands: int = 0
    internal_errors: int = 0
    received_bytes: int = 0
    sent_bytes: int = 0
    # Single-key commands travel in runs, so each is counted but not timed.
    key_calls: Counter[str] = field(default_factory=Counter)
    latencies: defaultdict[str, Latencies] = field(default_factory=lambda: defaultdict(Latencies))

    def calls(self) -> Counter[str]:
        timed = {name: sum(each.counts) for name, each in self.latencies.items()}
        return self.key_calls + Counter(timed)
