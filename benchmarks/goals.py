"""Every row of the benchmark, and its target."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from fnmatch import fnmatch


class Kind(Enum):
    """How a row compares Shoal with RediSearch, and how its target reads."""

    FASTER = "at least {:g}x"  # Shoal's rate over RediSearch's
    SOONER = "at least {:g}x lower"  # RediSearch's time over Shoal's
    SMALLER = "at most {:g}x"  # Shoal's size over RediSearch's
    WITHIN = "at most {:g} s"  # Shoal's own time


@dataclass(frozen=True)
class Goal:
    name: str
    title: str
    target: float | None
    unit: str = "/s"
    kind: Kind = Kind.FASTER
    parts: tuple[str, ...] = ()  # the rows of which this is the geometric mean


TEXT_CLASSES = {
    "rare": "Rare term",
    "common": "Common term",
    "pair": "Two common terms",
    "union": "Union of three terms",
    "phrase": "Two-word phrase",
    "prefix": "Four-letter prefix",
    "fuzzy": "Fuzzy, distance 1",
    "without": "Common term without another",
    "sorted": "Common term, range, SORTBY",
}

_TEXT = tuple(
    Goal(f"gcide.{name}", title, 0.5 if name == "rare" else 1.5)
    for name, title in TEXT_CLASSES.items()
)
_ONE_CLIENT = tuple(
    Goal(f"gcide.one-client.{name}", f"One client: {title[0].lower()}{title[1:]}", None)
    for name, title in TEXT_CLASSES.items()
)

GOALS = (
    *_TEXT,
    Goal("gcide.mean", "Text, geometric mean", 4, parts=tuple(goal.name for goal in _TEXT)),
    Goal(
        "gcide.one-client",
        "Text, mean with one client",
        1.2,
        parts=tuple(goal.name for goal in _ONE_CLIENT),
    ),
    Goal("gcide.mixed", "Text, mixed with 1 write in 20", 2),
    Goal("flights.count", "Flights: COUNT by carrier", 20),
    Goal("flights.average", "Flights: AVG by route, top 10", 20),
    Goal("flights.distinct", "Flights: APPLY, COUNT_DISTINCT", 20),
    Goal("flights.quantile", "Flights: QUANTILE by month", 20),
    Goal("flights.search", "Flights: tag, range, SORTBY", 20),
    Goal("flat.all", "FLAT KNN 10", 3),
    Goal("flat.label", "FLAT KNN 10, one label in ten", 5),
    Goal("hnsw.all", "HNSW KNN 10", 1),
    Goal("hnsw.label", "HNSW KNN 10, one label in ten", 5),
    Goal("gcide.ingest", "Ingest GCIDE", 2),
    Goal("flights.ingest", "Ingest flights", 1),
    Goal("flat.ingest", "Ingest FLAT", 0.7),
    Goal("hnsw.ingest", "Ingest HNSW", 1.5),
    Goal("gcide.memory", "Memory added by GCIDE", 0.6, " MB", Kind.SMALLER),
    Goal("flights.memory", "Memory added by flights", 0.5, " MB", Kind.SMALLER),
    Goal("flat.memory", "Memory added by FLAT vectors", 0.8, " MB", Kind.SMALLER),
    Goal("hnsw.memory", "Memory added by HNSW vectors", 0.8, " MB", Kind.SMALLER),
    Goal("start.warm", "Start", 3, " s", Kind.WITHIN),
    Goal("start.first", "First start, compiling kernels", 45, " s", Kind.WITHIN),
    Goal("gcide.restart", "Restart with GCIDE", 5, " s", Kind.SOONER),
    Goal("hnsw.restart", "Restart with HNSW", 5, " s", Kind.SOONER),
    Goal("flights.fairness", "Rare term's p99 under heavy load", 5, " ms", Kind.SOONER),
    Goal("gcide.unseen", "Rare term, each seen for the first time", None),
    Goal("hnsw.unseen", "HNSW KNN 10, each vector new", None),
    *_ONE_CLIENT,
)


def select(patterns: Sequence[str]) -> frozenset[str]:
    """The rows that the patterns name, with those they are made of. No pattern names them all.

    A pattern is a row's name, a glob, or the part of a name before or after its dot.
    """
    names: set[str] = set()
    for pattern in patterns or ["*"]:
        matching = [
            goal
            for goal in GOALS
            if fnmatch(goal.name, pattern) or pattern in goal.name.split(".", 1)
        ]
        if not matching:
            raise ValueError(f"No row matches {pattern!r}. --list shows the rows.")
        names.update(name for goal in matching for name in (goal.name, *goal.parts))
    return frozenset(names)
