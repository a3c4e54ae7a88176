"""The benchmark's command line, which `make bench` runs."""

import json
import sys
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from benchmarks import chart, goals, report, scale
from benchmarks.datasets.sources import MissingSourceError
from benchmarks.measures import BenchmarkError
from benchmarks.results import REFERENCE, SHOAL, Results
from benchmarks.sides import Side
from benchmarks.suites import Bench, Method, announce
from scripts.servers.process import StartError
from scripts.servers.reference import ReferenceUnavailableError, install
from shoal.client import ReplyError, UnreachableError

_COUNT = click.IntRange(min=1)


@click.command(context_settings={"show_default": True})
@click.argument("patterns", nargs=-1, metavar="[ROW]...")
@click.option("--list", "list_rows", is_flag=True, help="Print the rows' names and stop.")
@click.option("--scale", "scaling", is_flag=True, help="Run 1 to 8 shards, and ten times GCIDE.")
@click.option("--reference/--no-reference", default=True, help="Measure RediSearch too.")
@click.option("--shards", type=_COUNT, default=2, help="Shoal's shards.")
@click.option("--rounds", type=_COUNT, default=3, help="Runs of which a figure is the median.")
@click.option(
    "--long-rounds",
    type=_COUNT,
    default=3,
    help="The same for HNSW's ingest, the restarts and the first start.",
)
@click.option(
    "--seconds", type=click.FloatRange(min=0.05), default=0.5, help="The length of a timed run."
)
@click.option("--limit", type=click.IntRange(min=200), help="Load only this many documents.")
@click.option(
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    default="build/bench",
    help="The folder for the results and, while they run, the servers' data.",
)
def main(
    patterns: tuple[str, ...],
    list_rows: bool,
    scaling: bool,
    reference: bool,
    output: Path,
    **method: Any,
) -> None:
    """Measure Shoal beside RediSearch. A ROW is a name, a glob, or one side of a name's dot.

    \b
    python -m benchmarks
    python -m benchmarks gcide.mean flights.count ingest
    python -m benchmarks gcide.rare --no-reference --rounds 1 --seconds 2
    python -m benchmarks --scale

    The exit status is 1 if a step failed or an answer was wrong. A missed target is only reported.
    """
    if list_rows:
        click.echo("\n".join(f"{goal.name:26}{goal.title}" for goal in goals.GOALS))
        return
    if scaling and patterns:
        raise click.UsageError("--scale has its own rows, and takes none.")
    try:
        wanted = goals.select(patterns)
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    output.mkdir(parents=True, exist_ok=True)
    if scaling:
        sound = _scale(Method(**method), output)
    else:
        sound = _compare(wanted, reference, Method(**method), output)
    sys.exit(0 if sound else 1)


def _compare(wanted: frozenset[str], reference: bool, method: Method, output: Path) -> bool:
    sides = [Side(SHOAL, output / "shoal-data", method.shards)]
    if reference:
        try:
            install()
        except ReferenceUnavailableError as error:
            raise click.ClickException(f"{error}. --no-reference measures Shoal alone.") from None
        sides.append(Side(REFERENCE, output / "reference-data"))
    results = Results(wanted)
    try:
        suites = Bench(sides, method, results).suites()
        finished = [_attempt(name, suite) for name, suite in suites.items()]
    finally:
        for side in sides:
            side.wipe()
        rows = results.rows()
        data = [report.as_json(row) for row in rows]
        _publish(output / "results", method, report.markdown(rows), data)
    if picture := chart.svg(rows):
        (output / "results.svg").write_text(picture)
    return all(finished) and all(check.passed for row in rows for check in row.checks)


def _scale(method: Method, output: Path) -> bool:
    points: list[scale.Point] = []
    try:
        return _attempt(
            "scale", lambda: points.extend(scale.measure(output / "shoal-data", method))
        )
    finally:
        _publish(output / "scale", method, scale.markdown(points), list(map(asdict, points)))


def _attempt(name: str, suite: Callable[[], None]) -> bool:
    """A suite that fails does not cost the others their results."""
    try:
        suite()
    except (BenchmarkError, MissingSourceError, ReplyError, StartError, UnreachableError) as error:
        announce(f"{name} failed: {error}")
        return False
    return True


def _publish(stem: Path, method: Method, markdown: str, rows: list[dict[str, Any]]) -> None:
    hardware = report.hardware()
    limit = f" Only {method.limit:,} documents of each data set." if method.limit else ""
    text = f"{hardware}. Timed runs of {method.seconds:g} s.{limit}\n\n{markdown}"
    stem.with_suffix(".md").write_text(text)
    document = {"hardware": hardware, "method": asdict(method), "rows": rows}
    stem.with_suffix(".json").write_text(json.dumps(document, indent=1) + "\n")
    click.echo(text)
    announce(f"wrote {stem}.*")


if __name__ == "__main__":
    main()
