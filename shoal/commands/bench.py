"""Load-test Shoal, or any server that speaks RediSearch's commands."""

import json
import math
import signal
import sys
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import asdict
from threading import Event
from typing import IO

import click
from click.core import ParameterSource

from shoal.bench.files import WorkloadError, read_commands, read_queries
from shoal.bench.generated import Catalogue
from shoal.bench.generator import MAX_CLIENTS, Pace, Request, run
from shoal.bench.summary import Summary, summarise
from shoal.bench.workload import mixed
from shoal.client import Client
from shoal.terminal import counted, one_line_errors, printable, tell, url_option

_MOST_ERRORS_SHOWN = 10


class _Bounded(click.FloatRange):
    """NaN compares false with both ends of a range, so click would let it through."""

    def convert(
        self, value: float, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        number: float = super().convert(value, param, ctx)
        if math.isnan(number):
            self.fail("it is not a number", param, ctx)
        return number


@click.command()
@url_option
@click.option("--queries", type=click.File("rb"), help="Your own commands, one a line.")
@click.option("--index", help="Take each line of --queries as a query to this index.")
@click.option("--writes", type=click.File("rb"), help="Write commands to mix with --queries.")
@click.option("--write-share", type=_Bounded(0, 1), default=0.0, help="Writes among the requests.")
@click.option(
    "--documents", type=click.IntRange(min=1), default=20_000, help="How many to generate."
)
@click.option("--clients", type=click.IntRange(1, MAX_CLIENTS), default=16, help="Connections.")
@click.option(
    "--rate", type=_Bounded(0.01, 1e7), help="Requests a second. [default: a closed loop]"
)
@click.option("--duration", type=_Bounded(0.01, 86_400), default=10.0, help="In seconds.")
@click.option("--timeout", type=_Bounded(0.01, 3600), default=30.0, help="For a reply, in seconds.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON, not a table.")
def command(
    url: str,
    queries: IO[bytes] | None,
    index: str | None,
    writes: IO[bytes] | None,
    write_share: float,
    documents: int,
    clients: int,
    rate: float | None,
    duration: float,
    timeout: float,
    as_json: bool,
) -> None:
    """Measure throughput, latency and errors. The exit status is 1 if a request failed.

    Without --queries it generates documents in an index of its own, and removes them afterwards.
    With --rate, latency counts from when each request should have been sent.

    \b
    Examples:
      shoal bench --duration 30 --write-share 0.05
      shoal bench --queries searches.txt --index books --rate 500 --json
    """
    _check_flags(bool(queries), bool(index), bool(writes), write_share)
    with one_line_errors(WorkloadError), Client(url) as client, ExitStack() as cleanup:
        if queries:
            reads = read_queries(queries, index) if index else read_commands(queries)
            changes = read_commands(writes) if writes else []
        else:
            catalogue = Catalogue(documents)
            tell(f"Loading {counted(documents, 'document')} into the index {catalogue.index}.")
            cleanup.enter_context(catalogue.loaded(client))
            reads, changes = catalogue.reads(), catalogue.rewrites() if write_share else []
        pace = Pace(clients, duration, rate, timeout)
        summary = _measure(url, mixed(reads, changes, write_share), pace)
        if as_json:
            click.echo(json.dumps(asdict(summary), indent=2))
        else:
            _print(summary)
    sys.exit(1 if summary.errors else 0)


def _check_flags(queries: bool, index: bool, writes: bool, write_share: float) -> None:
    source = click.get_current_context().get_parameter_source("documents")
    if not queries and (index or writes):
        raise click.UsageError("--index and --writes need --queries.")
    if queries and source is not ParameterSource.DEFAULT:
        raise click.UsageError("--documents is for generated data, and --queries uses your own.")
    if queries and writes != bool(write_share):
        raise click.UsageError("With --queries, give both --writes and --write-share, or neither.")


def _measure(url: str, requests: Iterable[Request], pace: Pace) -> Summary:
    """Ctrl-C ends the run early, and what was measured until then is reported."""
    stop = Event()
    previous = signal.signal(signal.SIGINT, lambda *_: stop.set())
    try:
        return summarise(run(url, requests, pace, stop))
    finally:
        signal.signal(signal.SIGINT, previous)


def _print(summary: Summary) -> None:
    from shoal.tables import print_table  # rich is slow to import

    print_table(
        ["class", "requests", "errors", "per second", "p50 ms", "p99 ms", "p99.9 ms"],
        (
            [line.name, f"{line.requests:,}", f"{line.errors:,}", f"{line.per_second:,.1f}"]
            + [
                "" if ms is None else f"{ms:,.2f}"
                for ms in (line.p50_ms, line.p99_ms, line.p999_ms)
            ]
            for line in (*summary.classes, summary.total)
        ),
    )
    for message, count in list(summary.errors.items())[:_MOST_ERRORS_SHOWN]:
        click.echo(printable(f"{counted(count, 'error')}: {message}"))
    if summary.unsent:
        click.echo(
            f"{counted(summary.unsent, 'request')} fell due and had no free connection: "
            "the server is slower than --rate, or --clients is too low."
        )
