"""Load a CSV, TSV, JSON or JSON Lines file, and index it."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, Any

import click

from shoal.client import Client, wait_until_indexed
from shoal.load.options import FORMATS, TYPES, Options
from shoal.load.plan import Plan, find_target, make_plan
from shoal.load.reader import open_reader
from shoal.load.records import LoadError, field_name
from shoal.load.source import Source
from shoal.load.writer import write
from shoal.terminal import as_typed, counted, one_line_errors, tell, url_option


def _types(_: click.Context, __: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
    pairs = [value.rpartition("=") for value in values]
    if not all(name and kind.upper() in TYPES for name, _, kind in pairs):
        raise click.BadParameter(f"give COLUMN=TYPE, where TYPE is one of {', '.join(TYPES)}")
    return {field_name(name): kind.upper() for name, _, kind in pairs}


def _encoding(_: click.Context, __: click.Parameter, name: str | None) -> str | None:
    try:
        "".encode("utf-8" if name is None else name)
    except LookupError:
        raise click.BadParameter(f"{name!r} is unknown. Examples: utf-8, cp1252") from None
    return name


def _delimiter(_: click.Context, __: click.Parameter, value: str | None) -> str | None:
    if value in ("tab", "\\t"):
        return "\t"
    if value is not None and (len(value) != 1 or value in '"\r\n '):
        raise click.BadParameter("give one character, or `tab`. A quote or a space cannot be it")
    return value


def _columns(_: click.Context, __: click.Parameter, value: str | None) -> tuple[str, ...]:
    return tuple(value.split(",")) if value else ()


@click.command()
@click.argument("file", type=click.File("rb"))
@click.option("--index", required=True, metavar="NAME", help="It is made if it does not exist.")
@url_option
@click.option(
    "--key", metavar="COLUMN", help="The column that names each row. [default: its number]"
)
@click.option("--prefix", help="What each key starts with. [default: NAME:]")
@click.option("--dry-run", is_flag=True, help="Only print the FT.CREATE. Needs no server.")
@click.option(
    "--type",
    "types",
    metavar="COLUMN=TYPE",
    multiple=True,
    callback=_types,
    help=f"Set a field's type: {', '.join(TYPES)}. May be repeated.",
)
@click.option("--format", type=click.Choice(FORMATS), help="[default: found from the content]")
@click.option("--encoding", callback=_encoding, help="Such as cp1250 or utf-16.")
@click.option("--delimiter", metavar="CHAR", callback=_delimiter, help="Between cells, or `tab`.")
@click.option("--header-line", type=click.IntRange(min=1), metavar="N", help="The header's line.")
@click.option("--columns", metavar="A,B,...", callback=_columns, help="Names, if it has no header.")
@click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark.")
@click.option("--missing", multiple=True, help="A value that means 'missing'. May be repeated.")
@click.option("--records", metavar="MEMBER", help="The JSON member that holds the records.")
def command(file: IO[bytes], url: str, dry_run: bool, **settings: Any) -> None:
    """Load FILE, or standard input for -. It may be compressed.

    Rows become hashes, and nested JSON becomes JSON documents. A row that cannot be loaded is
    reported with its line, the others are loaded, and the exit status is 1.

    \b
    Examples:
      shoal load books.csv --index books --key isbn
      shoal load orders.jsonl.gz --index orders --dry-run
      cat prices.csv | shoal load - --index prices --decimal , --type sku=TAG
    """
    options = Options(**settings)
    with one_line_errors(LoadError):
        if dry_run:
            reader = open_reader(Source(file), options, tell)
            click.echo(as_typed(make_plan(reader, None, options, tell).create or ()))
            return
        with Client(url) as client:
            target = find_target(client, options.index)
            plan = make_plan(open_reader(Source(file), options, tell), target, options, tell)
            if plan.create:
                click.echo(as_typed(plan.create))
                client.call(*plan.create)
            sound = _write(client, plan, options)
    sys.exit(0 if sound else 1)


def _write(client: Client, plan: Plan, options: Options) -> bool:
    def failures() -> int:
        return int(wait_until_indexed(client, options.index)[b"hash_indexing_failures"])

    failed_before = failures()
    stored = skipped = misfits = 0
    with _progress_bar(plan.reader.source) as show:
        for progress in write(client, plan, options.key, tell):
            stored += progress.stored
            for line, reason, kept in progress.problems:
                tell(f"Line {line}: {reason}." if kept else f"Line {line} is not loaded: {reason}.")
                misfits, skipped = misfits + kept, skipped + (not kept)
            show(stored)
    unindexed = failures() - failed_before
    click.echo(f"Loaded {counted(stored, 'document')} into {options.index}.")
    if skipped:
        tell(f"{counted(skipped, 'row')} could not be loaded.")
    if unindexed > misfits:
        tell(f"The server could not index {counted(unindexed, 'value')}. FT.INFO shows the last.")
    return not (skipped or misfits or unindexed)


@contextmanager
def _progress_bar(source: Source) -> Iterator[Callable[[int], None]]:
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Loading", total=source.size)
        yield lambda stored: bar.update(
            task, completed=source.position, description=counted(stored, "document")
        )
