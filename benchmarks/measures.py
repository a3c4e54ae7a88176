"""One sample of each kind, taken from one server."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from threading import Event
from time import perf_counter

from benchmarks.datasets.dataset import Dataset
from benchmarks.results import Sample
from benchmarks.sides import Side
from shoal.bench.generator import Measurement, Pace, Request, run
from shoal.bench.summary import percentile
from shoal.bench.workload import PIPELINE_SIZE
from shoal.client import Client, wait_until_indexed

CLIENTS = 16

# Enough connections that a probe never waits for a free one, even behind a stall of half a second.
_PROBE_CLIENTS, _PROBE_RATE = 100, 200
_HEAVY_CLIENTS = 2
_WARM_UP_SECONDS = 0.5


class BenchmarkError(Exception):
    """A server did not do the work that was to be timed."""


def ingest(side: Side, dataset: Dataset, pipelines: Sequence[Request]) -> tuple[Sample, Sample]:
    """Documents a second until all are searchable, and the megabytes that they add."""
    documents = sum(pipeline.replies for pipeline in pipelines)
    with Client(side.url) as client:
        side.settle()
        idle, before = side.megabytes(), side.cpu_seconds()
        client.call(*dataset.create)
        began = perf_counter()
        _run(side, pipelines, Pace())
        _expect_searchable(client, dataset, documents)
        seconds = perf_counter() - began
    side.settle()  # what a server tidies up afterwards counts in its CPU time
    return (
        Sample(documents / seconds, side.cpu_each(before, documents)),
        Sample(side.megabytes() - idle, details={"idle MB": idle}),
    )


def throughput(side: Side, requests: Iterator[Request], pace: Pace) -> Sample:
    before = side.cpu_seconds()
    measurement = _run(side, requests, pace)
    count = measurement.succeeded
    return Sample(count / measurement.seconds, side.cpu_each(before, count))


def restart(side: Side, dataset: Dataset, documents: int) -> Sample:
    """Seconds from starting a server that has saved its data until all of it is searchable."""
    with Client(side.url) as client:
        client.call("SAVE")
    query = next(iter(dataset.queries().values()))[0]
    side.stop()
    began = perf_counter()
    side.start()
    with Client(side.url) as client:
        _expect_searchable(client, dataset, documents)
        client.call(*query)
    return Sample(perf_counter() - began)


def start(side: Side) -> Sample:
    """Seconds from starting an empty server until it has indexed a document and found it."""
    side.wipe()
    began = perf_counter()
    side.start()
    with Client(side.url) as client:
        client.call("FT.CREATE", "first", "SCHEMA", "text", "TEXT")
        client.call("HSET", "first", "text", "hello")
        if client.call("FT.SEARCH", "first", "hello")[0] != 1:
            raise BenchmarkError(f"{side.name} did not find its first document")
    return Sample(perf_counter() - began)


def latency_under_load(
    side: Side,
    probes: Iterator[Request],
    aggregations: Iterator[Request],
    pipelines: Iterator[Request],
    seconds: float,
) -> Sample:
    """The probes' p99 in milliseconds, at a fixed rate, while the other two run flat out.

    It is of the steady state: the first probes, which meet the load as it starts, are not counted.
    """
    stop = Event()
    with ThreadPoolExecutor() as threads:
        heavy = threads.submit(_run, side, aggregations, Pace(_HEAVY_CLIENTS), stop)
        bulk = threads.submit(_run, side, pipelines, Pace(), stop)
        try:
            _run(side, probes, Pace(_PROBE_CLIENTS, _WARM_UP_SECONDS, _PROBE_RATE))
            probed = _run(side, probes, Pace(_PROBE_CLIENTS, seconds, _PROBE_RATE))
        finally:
            stop.set()
    latencies = sorted(probed.latencies[""])
    details = {
        "p50 ms": 1000 * percentile(latencies, 0.5),
        "aggregations/s": heavy.result().succeeded / heavy.result().seconds,
        "writes/s": bulk.result().succeeded * PIPELINE_SIZE / bulk.result().seconds,
    }
    side.settle()
    return Sample(1000 * percentile(latencies, 0.99), details=details)


def _run(
    side: Side, requests: Iterable[Request], pace: Pace, stop: Event | None = None
) -> Measurement:
    measurement = run(side.url, requests, pace, stop)
    for (_, message), count in measurement.errors.items():
        raise BenchmarkError(f"{side.name} failed {count} requests: {message}")
    return measurement


def _expect_searchable(client: Client, dataset: Dataset, documents: int) -> None:
    indexed = int(wait_until_indexed(client, dataset.index)[b"num_docs"])
    if indexed != documents:
        raise BenchmarkError(f"{dataset.index} holds {indexed} documents, not {documents}")
