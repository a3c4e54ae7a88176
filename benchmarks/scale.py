"""Shoal alone on GCIDE: at 1, 2, 4 and 8 shards, and at ten times the data.

A machine with few cores cannot show a speed-up from more shards. The CPU time that a query takes on
the coordinator and on one shard does not depend on the cores, so the estimates come from that.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle, islice
from pathlib import Path
from statistics import fmean

from benchmarks import measures
from benchmarks.datasets import gcide
from benchmarks.datasets.gcide import GCIDE
from benchmarks.goals import TEXT_CLASSES
from benchmarks.measures import CLIENTS, BenchmarkError
from benchmarks.report import number, table
from benchmarks.results import SHOAL, Cpu, Sample, combine, mean_of
from benchmarks.sides import Side
from benchmarks.suites import Method, announce, answers
from shoal.bench.generator import Pace
from shoal.bench.workload import pipelined, singly

SHARD_COUNTS = (1, 2, 4, 8)
GROWTH = 10
_BILLION = 1e9


@dataclass(frozen=True)
class Point:
    shards: int
    documents: int
    ingest: Sample
    memory: Sample
    disk_megabytes: float
    classes: dict[str, Sample]
    matches: dict[str, float]  # the mean total of a class's queries

    @property
    def mean(self) -> Sample:
        return combine(list(self.classes.values()), mean_of)


def measure(folder: Path, method: Method) -> Iterator[Point]:
    """The last point is the grown one. Every point's totals must follow from the first one's."""
    expected: dict[str, float] = {}
    for shards, copies in [*((shards, 1) for shards in SHARD_COUNTS), (method.shards, GROWTH)]:
        announce(f"{shards} shards, GCIDE x{copies}")
        side = Side(SHOAL, folder, shards)
        try:
            point = _point(side, copies, method)
        finally:
            side.wipe()
        expected = expected or point.matches
        for name, matches in point.matches.items():
            if abs(matches / copies - expected[name]) > 1e-6:
                raise BenchmarkError(f"The totals of the class {name} differ at {shards} shards")
        yield point


def markdown(points: Sequence[Point]) -> str:
    header = ["Shards", "Documents", "Ingest/s", "Added MB", "Idle MB", "Disk MB", "Text mean/s"]
    header += ["Coordinator µs", "One shard µs", "One coordinator saturates at (estimate)"]
    text = table(header, map(_line, points))
    if len(points) > len(SHARD_COUNTS):
        grown = points[-1]
        base = next((point for point in points if point.shards == grown.shards), points[0])
        text += f"\n{_growth(base, grown)}\n{_billion(base, grown)}"
    return text


def _point(side: Side, copies: int, method: Method) -> Point:
    writes = (
        write
        for copy in range(copies)
        for write in islice(gcide.writes(prefix=b"entry:%d:" % copy), method.limit)
    )
    pipelines = list(pipelined(writes))
    side.wipe()
    side.start()
    ingest, memory = measures.ingest(side, GCIDE, pipelines)
    classes, matches = {}, {}
    for name, queries in GCIDE.queries().items():
        matches[name] = fmean(reply[0] for reply in answers(side, queries))
        stream, pace = cycle(singly(queries)), Pace(CLIENTS, method.seconds)
        classes[name] = combine(
            [measures.throughput(side, stream, pace) for _ in range(method.rounds)]
        )
    documents = sum(pipeline.replies for pipeline in pipelines)
    return Point(side.shards, documents, ingest, memory, side.disk_megabytes(), classes, matches)


def _cpu(sample: Sample) -> Cpu:
    assert sample.cpu is not None
    return sample.cpu


def _line(point: Point) -> list[str]:
    cpu = _cpu(point.mean)
    figures = [point.ingest.value, point.memory.value, point.memory.details["idle MB"]]
    figures += [point.disk_megabytes, point.mean.value, cpu.coordinator, cpu.shard]
    saturation = f"{number(1e6 / cpu.coordinator)} queries/s"
    return [str(point.shards), f"{point.documents:,}", *map(number, figures), saturation]


def _growth(base: Point, grown: Point) -> str:
    pairs = {
        "Ingest time, s": [point.documents / point.ingest.value for point in (base, grown)],
        "Memory added, MB": [point.memory.value for point in (base, grown)],
        **{
            f"{title}, CPU µs": [_cpu(point.classes[name]).total for point in (base, grown)]
            for name, title in TEXT_CLASSES.items()
        },
    }
    return table(
        [f"{GROWTH} times the documents and matches", "Before", "After", "Growth"],
        (
            [name, number(old), number(new), f"{number(new / old)}x"]
            for name, (old, new) in pairs.items()
        ),
    )


def _billion(base: Point, grown: Point) -> str:
    factor = _BILLION / grown.documents
    shard_seconds = [_cpu(point.mean).shard * point.shards / 1e6 for point in (base, grown)]
    slope = (shard_seconds[1] - shard_seconds[0]) / (grown.documents - base.documents)
    return (
        "Estimate, by straight lines from these runs: a billion such documents need "
        f"{number(grown.memory.value * factor / 1000)} GB of memory and "
        f"{number(grown.disk_megabytes * factor / 1000)} GB of disk. Loading them takes "
        f"{number(_cpu(grown.ingest).total * _BILLION / 1e6 / 3600)} core-hours, and a text query "
        f"{number(slope * _BILLION)} core-seconds, spread over the shards.\n"
    )
