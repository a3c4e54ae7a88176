"""Prometheus metrics over HTTP, behind the same address, TLS and passwords as the RESP port."""

import asyncio
import base64
import contextlib
import http.client
import io
from collections.abc import Iterable, Iterator, Sequence
from http import HTTPStatus
from itertools import accumulate

from prometheus_client import ProcessCollector, generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)

from common.errors import CommandError
from coordinator.cluster.cluster import Cluster
from coordinator.cluster.status import ShardReport, report_on_shards
from coordinator.front.front import Front
from coordinator.front.statistics import LATENCY_BOUNDS
from coordinator.search.partial import PARTIAL_RESULTS

_REQUEST_SECONDS = 10
_CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_COUNTERS = {
    "connections": "Connections accepted.",
    "rejected_connections": "Connections turned away at max-clients.",
    "slow_readers": "Clients disconnected at max-output-buffer.",
    "protocol_errors": "Clients disconnected for a malformed or oversized request.",
    "failed_logins": "AUTH and HELLO with a wrong user or password.",
    "cancelled_commands": "Commands cancelled because their client left.",
    "internal_errors": "Commands that failed through a fault in the coordinator.",
    "received_bytes": "Bytes read from clients.",
    "sent_bytes": "Bytes written to clients.",
}
_SHARD_GAUGES = {
    "keys": ("keys", "Keys that the shard stores."),
    "slots": ("slots", "Hash slots that the shard owns."),
    "memory_bytes": ("memory", "The shard's resident memory."),
    "lag": ("lag", "Stored documents that the shard's indexes have yet to take in."),
    "disk_bytes": ("disk", "The size of the shard's store."),
}


class MetricsPage:
    def __init__(self, front: Front, cluster: Cluster) -> None:
        self._front = front
        self._cluster = cluster
        self._process = ProcessCollector(registry=None)
        self._shards: Sequence[ShardReport] = ()

    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        """Answer one request."""
        unreadable = (
            OSError,
            asyncio.IncompleteReadError,
            asyncio.LimitOverrunError,
            http.client.HTTPException,
        )
        with contextlib.closing(writer), contextlib.suppress(*unreadable):
            request = await asyncio.wait_for(reader.readuntil(b"\r\n\r\n"), _REQUEST_SECONDS)
            status = self._judge(request)
            if status is HTTPStatus.OK:
                self._shards = await report_on_shards(self._cluster)
            body = generate_latest(self) if status is HTTPStatus.OK else b""
            head = (
                f"HTTP/1.1 {status.value} {status.phrase}\r\n"
                f"Content-Type: {_CONTENT_TYPE}\r\n"
                f"Content-Length: {len(body)}\r\n"
                'WWW-Authenticate: Basic realm="shoal"\r\n'
                "Connection: close\r\n\r\n"
            )
            writer.write(head.encode() + body)

    def _judge(self, request: bytes) -> HTTPStatus:
        line, _, rest = request.partition(b"\r\n")
        if not line.startswith((b"GET /metrics ", b"GET /metrics?")):
            return HTTPStatus.NOT_FOUND
        if self._front.passwords.default is None:
            return HTTPStatus.OK
        offered = http.client.parse_headers(io.BytesIO(rest)).get("Authorization", "")
        try:
            user, _, password = base64.b64decode(offered.partition(" ")[2]).partition(b":")
            self._front.passwords.log_in(user, password)
        except (CommandError, ValueError):
            return HTTPStatus.UNAUTHORIZED
        return HTTPStatus.OK

    def collect(self) -> Iterable[Metric]:
        front = self._front
        for name, about in _COUNTERS.items():
            yield CounterMetricFamily(f"shoal_{name}", about, getattr(front.statistics, name))
        yield CounterMetricFamily(
            "shoal_partial_results", "Replies that left out a shard's share.", PARTIAL_RESULTS.count
        )
        yield GaugeMetricFamily("shoal_clients", "Open connections.", len(front.connections))
        yield GaugeMetricFamily("shoal_backlog_bytes", "Requests not yet answered.", front.backlog)
        yield GaugeMetricFamily("shoal_indexes", "Indexes.", len(self._cluster.catalog.indexes))
        yield from self._command_metrics()
        yield from self._shard_metrics()
        yield from self._process.collect()

    def _command_metrics(self) -> Iterator[Metric]:
        statistics = self._front.statistics
        label = ["command"]
        calls = CounterMetricFamily("shoal_commands", "Commands run.", labels=label)
        for name, count in statistics.calls().items():
            calls.add_metric([name], count)
        about = "other than single-key ones"
        failures = CounterMetricFamily(
            "shoal_command_failures", f"Error replies to commands {about}.", labels=label
        )
        durations = HistogramMetricFamily(
            "shoal_command_duration_seconds", f"Time taken by commands {about}.", labels=label
        )
        bounds = [*map(str, LATENCY_BOUNDS), "+Inf"]
        for name, latencies in statistics.latencies.items():
            failures.add_metric([name], latencies.failures)
            buckets = list(zip(bounds, accumulate(latencies.counts), strict=True))
            durations.add_metric([name], buckets, latencies.seconds)
        yield from (calls, failures, durations)

    def _shard_metrics(self) -> Iterator[Metric]:
        writers = [shard for shard in self._shards if not shard.worker]
        up = GaugeMetricFamily("shoal_shard_up", "Whether the shard is well.", labels=["shard"])
        for shard in writers:
            up.add_metric([str(shard.number)], shard.state == "up")
        yield up
        labels = ["shard", "address"]
        up = GaugeMetricFamily("shoal_worker_up", "Whether the worker is well.", labels=labels)
        for shard in self._shards:
            up.add_metric([str(shard.number), shard.address], shard.state == "up")
        yield up
        for name, (figure, about) in _SHARD_GAUGES.items():
            gauge = GaugeMetricFamily(f"shoal_shard_{name}", about, labels=["shard"])
            for shard in writers:
                if (value := getattr(shard, figure)) is not None:
                    gauge.add_metric([str(shard.number)], value)
            yield gauge
