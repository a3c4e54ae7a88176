"""Samples as they are taken, and the rows that they add up to."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import fmean, geometric_mean, median

from benchmarks.goals import GOALS, Goal, Kind

SHOAL, REFERENCE = "Shoal", "RediSearch"


@dataclass(frozen=True)
class Cpu:
    """Microseconds of CPU time for one query or document."""

    total: float
    coordinator: float  # of RediSearch, its one process
    shard: float  # the mean over the shards


@dataclass(frozen=True)
class Sample:
    value: float
    cpu: Cpu | None = None
    details: Mapping[str, float] = field(default_factory=dict)  # shown beside the value


@dataclass(frozen=True)
class Check:
    """Whether the answers behind a row were right."""

    passed: bool
    note: str
    differences: tuple[str, ...] = ()


@dataclass(frozen=True)
class Figure:
    middle: Sample
    runs: tuple[float, ...]


@dataclass(frozen=True)
class Row:
    goal: Goal
    shoal: Figure
    reference: Figure | None
    checks: tuple[Check, ...]

    @property
    def ratio(self) -> float | None:
        if self.reference is None or self.goal.kind is Kind.WITHIN:
            return None
        ours, theirs = self.shoal.middle.value, self.reference.middle.value
        above, below = (theirs, ours) if self.goal.kind is Kind.SOONER else (ours, theirs)
        return above / below if below > 0 else None

    @property
    def met(self) -> bool | None:
        """None where there is no target, or nothing to compare with."""
        if not all(check.passed for check in self.checks):
            return False
        measured = self.shoal.middle.value if self.goal.kind is Kind.WITHIN else self.ratio
        if measured is None or self.goal.target is None:
            return None
        if self.goal.kind in (Kind.SMALLER, Kind.WITHIN):
            return measured <= self.goal.target
        return measured >= self.goal.target


def combine(samples: Sequence[Sample], average: Callable[[list[float]], float] = median) -> Sample:
    cpus = [sample.cpu for sample in samples if sample.cpu]
    cpu = None
    if cpus:
        cpu = Cpu(
            average([cpu.total for cpu in cpus]),
            average([cpu.coordinator for cpu in cpus]),
            average([cpu.shard for cpu in cpus]),
        )
    details = {
        name: average([sample.details[name] for sample in samples]) for name in samples[0].details
    }
    return Sample(average([sample.value for sample in samples]), cpu, details)


def mean_of(values: Iterable[float]) -> float:
    """The geometric mean. A CPU time too short for the kernel's clock reads 0 and has none."""
    values = list(values)
    return geometric_mean(values) if min(values) > 0 else fmean(values)


class Results:
    def __init__(self, wanted: frozenset[str]) -> None:
        self.wanted = wanted
        self._samples: defaultdict[tuple[str, str], list[Sample]] = defaultdict(list)
        self._checks: defaultdict[str, list[Check]] = defaultdict(list)

    def add(self, name: str, side: str, sample: Sample) -> None:
        self._samples[name, side].append(sample)

    def add_check(self, name: str, check: Check) -> None:
        self._checks[name].append(check)

    def rows(self) -> list[Row]:
        return [row for goal in GOALS if goal.name in self.wanted and (row := self._row(goal))]

    def _row(self, goal: Goal) -> Row | None:
        shoal = self._figure(goal, SHOAL)
        if shoal is None:
            return None
        checks = tuple(self._checks[goal.name])
        if wrong := [part for part in goal.parts if not all(c.passed for c in self._checks[part])]:
            checks += (Check(False, ", ".join(wrong)),)
        return Row(goal, shoal, self._figure(goal, REFERENCE), checks)

    def _figure(self, goal: Goal, side: str) -> Figure | None:
        series = [self._samples[name, side] for name in goal.parts or [goal.name]]
        if not all(series):
            return None
        if not goal.parts:
            return Figure(combine(series[0]), tuple(sample.value for sample in series[0]))
        runs = tuple(mean_of(s.value for s in samples) for samples in zip(*series, strict=False))
        return Figure(combine([combine(samples) for samples in series], mean_of), runs)
