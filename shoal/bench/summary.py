"""A measurement as rates and percentiles."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

from shoal.bench.generator import Measurement


@dataclass(frozen=True)
class Line:
    """The percentiles are None if no request succeeded."""

    name: str
    requests: int
    errors: int
    per_second: float  # of requests that succeeded
    p50_ms: float | None
    p99_ms: float | None
    p999_ms: float | None


@dataclass(frozen=True)
class Summary:
    seconds: float
    total: Line
    classes: tuple[Line, ...]
    errors: dict[str, int]  # by message, the most frequent first
    unsent: int


def percentile(ordered: Sequence[float], share: float) -> float:
    """The least value with at least that share at or below it."""
    return ordered[math.ceil(round(share * len(ordered), 6)) - 1]


def summarise(measurement: Measurement) -> Summary:
    by_label: Counter[str] = Counter()
    by_message: Counter[str] = Counter()
    for (label, message), count in measurement.errors.items():
        by_label[label] += count
        by_message[message] += count

    def line(name: str, labels: Sequence[str]) -> Line:
        ordered = sorted(chain.from_iterable(measurement.latencies[label] for label in labels))
        errors = sum(by_label[label] for label in labels)
        p50, p99, p999 = (
            round(1000 * percentile(ordered, share), 3) if ordered else None
            for share in (0.5, 0.99, 0.999)
        )
        rate = round(len(ordered) / measurement.seconds, 1)
        return Line(name, len(ordered) + errors, errors, rate, p50, p99, p999)

    labels = sorted({*measurement.latencies, *by_label})
    return Summary(
        seconds=round(measurement.seconds, 3),
        total=line("all", labels),
        classes=tuple(line(label, [label]) for label in labels),
        errors=dict(by_message.most_common()),
        unsent=measurement.unsent,
    )
