"""The benchmark's steps for each data set: load it, check the answers, time the classes."""

import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, count, cycle, islice
from time import perf_counter
from typing import Any

from benchmarks import checks, measures
from benchmarks.datasets import fashion, gcide
from benchmarks.datasets.dataset import Dataset
from benchmarks.datasets.fashion import FLAT, HNSW
from benchmarks.datasets.flights import FLIGHTS
from benchmarks.datasets.gcide import GCIDE
from benchmarks.measures import CLIENTS
from benchmarks.results import Check, Results, Sample
from benchmarks.sides import Side
from shoal.bench.generator import Pace, Request
from shoal.bench.workload import mixed, pipelined, singly
from shoal.client import Client, Command, batches

_BEGAN = perf_counter()
_CHECKED_FLIGHTS_QUERIES = 8  # RediSearch takes a tenth of a second for each
_MOST_PIPELINES = 50  # a second, which is more than either side takes under load
_LEAST_RECALL = {"flat": 0.999, "hnsw": 0.99}  # float32 may swap two neighbours that nearly tie


@dataclass(frozen=True)
class Method:
    shards: int
    rounds: int
    long_rounds: int  # for the steps that take from 10 s to a minute each
    seconds: float
    limit: int | None  # of documents in a data set


def announce(step: str) -> None:
    print(f"[{perf_counter() - _BEGAN:4.0f} s] {step}", file=sys.stderr, flush=True)


def answers(side: Side, queries: Sequence[Command]) -> list[Any]:
    with Client(side.url) as client:
        return [r for batch in batches(queries, CLIENTS) for r in client.call_checked(batch)]


class Bench:
    """`sides` is Shoal, and then RediSearch unless it is left out."""

    def __init__(self, sides: Sequence[Side], method: Method, results: Results) -> None:
        self.sides = sides
        self.method = method
        self.results = results

    def suites(self) -> dict[str, Callable[[], None]]:
        """Those that have a wanted row, by the first part of their rows' names."""
        suites: dict[str, Callable[[], None]] = {
            "gcide": self._text,
            "flights": self._flights,
            "flat": partial(self._vectors, FLAT),
            "hnsw": partial(self._vectors, HNSW),
            "start": self._starts,
        }
        needed = {name.partition(".")[0] for name in self.results.wanted}
        return {name: suite for name, suite in suites.items() if name in needed}

    def _text(self) -> None:
        documents = self._load(GCIDE, self.method.rounds)
        classes = GCIDE.queries()
        for name, queries in classes.items():
            rows = {f"gcide.{name}": CLIENTS, f"gcide.one-client.{name}": 1}
            if not self.results.wanted.isdisjoint(rows):
                for options, agree in checks.text_checks(name):
                    checked = [(*query, *options) for query in queries]
                    check = self._compare(checked, agree, checks.TEXT_TOLERANCE)
                    for row in rows:
                        self.results.add_check(row, check)
                for row, clients in rows.items():
                    self._throughput(row, partial(cycle, singly(queries)), clients)
        if "gcide.mixed" in self.results.wanted:
            # The same share for each class, though one has fewer distinct queries.
            reads = singly(chain(*(islice(cycle(each), 300) for each in classes.values())))
            rewrites = singly(islice(GCIDE.writes(), 0, documents, 10))
            for side in self.sides:
                answers(side, [query for queries in classes.values() for query in queries[:20]])
            self._throughput("gcide.mixed", partial(mixed, reads, rewrites, 1 / 20), stretch=2)
        self._throughput("gcide.unseen", lambda: cycle(singly(gcide.unseen())))
        self._restart(GCIDE, documents)

    def _flights(self) -> None:
        self._load(FLIGHTS, self.method.rounds)
        for name, queries in FLIGHTS.queries().items():
            if (row := f"flights.{name}") in self.results.wanted:
                checked = queries[:_CHECKED_FLIGHTS_QUERIES]
                self.results.add_check(row, self._compare(checked, checks.flights_agreement(name)))
                answers(self.sides[0], queries)  # As in every other class, Shoal has seen each.
                self._throughput(row, partial(cycle, singly(queries)))
        if "flights.fairness" in self.results.wanted:
            self._fairness()

    def _fairness(self) -> None:
        """The bulk writes go into the very index that the rare terms are looked up in."""
        rare = GCIDE.queries()["rare"]
        aggregations = singly(FLIGHTS.queries()["average"])

        def endless_writes() -> Iterator[Command]:
            for copy in count():
                yield from gcide.writes(prefix=b"entry:%d:" % copy)

        writes = {side: pipelined(endless_writes()) for side in self.sides}
        for side in self.sides:
            first = list(islice(writes[side], 1 if self.method.limit else 20))
            measures.ingest(side, GCIDE, first)
            answers(side, rare)

        def measure(side: Side) -> Sample:
            seconds = 4 * self.method.seconds
            encoded = iter(list(islice(writes[side], int(_MOST_PIPELINES * (seconds + 1)))))
            return measures.latency_under_load(
                side, cycle(singly(rare)), cycle(aggregations), encoded, seconds
            )

        self._alternate("flights.fairness", measure, self.method.rounds)

    def _vectors(self, dataset: Dataset) -> None:
        rounds = self.method.long_rounds if dataset is HNSW else self.method.rounds
        documents = self._load(dataset, rounds)
        least = _LEAST_RECALL[dataset.index]
        for name, queries in dataset.queries().items():
            if (row := f"{dataset.index}.{name}") in self.results.wanted:
                nearest = fashion.neighbours(name, documents)
                recalls = {s: checks.recall(answers(s, queries), nearest) for s in self.sides}
                note = "recall " + " / ".join(f"{recall:.4f}" for recall in recalls.values())
                self.results.add_check(row, Check(recalls[self.sides[0]] >= least, note))
                self._throughput(row, partial(cycle, singly(queries)))
        self._throughput(f"{dataset.index}.unseen", lambda: cycle(singly(fashion.unseen())))
        self._restart(dataset, documents)

    def _starts(self) -> None:
        measures.start(self.sides[0])  # untimed, in case the kernels are not compiled yet
        self._alternate("start.warm", measures.start, self.method.rounds)
        if "start.first" in self.results.wanted:
            announce("start.first")
            for _ in range(self.method.long_rounds):
                with tempfile.TemporaryDirectory() as empty:
                    cold = replace(self.sides[0], environment={"SHOAL_KERNEL_CACHE": empty})
                    self.sides[0].stop()
                    try:
                        self.results.add("start.first", cold.name, measures.start(cold))
                    finally:
                        cold.stop()

    def _load(self, dataset: Dataset, rounds: int) -> int:
        """Each round starts from new processes. The last one's data stays for the queries."""
        rows = (f"{dataset.index}.ingest", f"{dataset.index}.memory")
        announce(rows[0])
        pipelines = list(pipelined(islice(dataset.writes(), self.method.limit)))
        for _ in range(1 if self.results.wanted.isdisjoint(rows) else rounds):
            for side in self.sides:
                side.wipe()
                side.start()
                for row, sample in zip(
                    rows, measures.ingest(side, dataset, pipelines), strict=True
                ):
                    self.results.add(row, side.name, sample)
        return sum(pipeline.replies for pipeline in pipelines)

    def _compare(
        self, queries: Sequence[Command], agree: checks.Agreement, tolerance: float = 0.0
    ) -> Check:
        ours, *theirs = (answers(side, queries) for side in self.sides)
        if not theirs:
            return Check(True, "answers not compared")
        return checks.compare(queries, ours, theirs[0], agree, tolerance)

    def _throughput(
        self,
        row: str,
        stream: Callable[[], Iterator[Request]],
        clients: int = CLIENTS,
        stretch: float = 1,
    ) -> None:
        if row not in self.results.wanted:
            return
        # A side's next round goes on where its last one stopped, so a slow side sees more queries.
        streams = {side: stream() for side in self.sides}
        pace = Pace(clients, stretch * self.method.seconds)
        self._alternate(
            row, lambda side: measures.throughput(side, streams[side], pace), self.method.rounds
        )

    def _restart(self, dataset: Dataset, documents: int) -> None:
        measure = partial(measures.restart, dataset=dataset, documents=documents)
        self._alternate(f"{dataset.index}.restart", measure, self.method.long_rounds)

    def _alternate(self, row: str, measure: Callable[[Side], Sample], rounds: int) -> None:
        if row in self.results.wanted:
            announce(row)
            for _ in range(rounds):
                for side in self.sides:
                    self.results.add(row, side.name, measure(side))
