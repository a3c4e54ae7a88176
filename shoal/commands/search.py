"""Search an index, and print the hits as a table or as JSON."""

import base64
import json
from dataclasses import dataclass
from typing import Any

import click

from shoal.client import Client, as_map
from shoal.definition import Definition, read_definition
from shoal.terminal import counted, one_line_errors, url_option

_CELL_SIZE, _LEAD = 160, 40  # characters of a long value, and how many precede its first match


@dataclass(frozen=True)
class Hit:
    key: bytes
    score: float
    fields: dict[bytes, bytes]


@click.command()
@click.argument("index")
@click.argument("query")
@url_option
@click.option("--limit", type=click.IntRange(min=0), default=10, help="How many hits to show.")
@click.option("--offset", type=click.IntRange(min=0), default=0, help="How many to skip.")
@click.option("--fields", metavar="A,B,...", help="The fields to show. [default: the index's]")
@click.option("--sort-by", metavar="FIELD", help="Order by this field, not by score.")
@click.option("--desc", is_flag=True, help="With --sort-by, the largest first.")
@click.option("--dialect", type=click.IntRange(1, 4), default=2, help="The query dialect.")
@click.option("--json", "as_json", is_flag=True, help="Print whole documents as JSON.")
def command(
    index: str,
    query: str,
    url: str,
    limit: int,
    offset: int,
    fields: str | None,
    sort_by: str | None,
    desc: bool,
    dialect: int,
    as_json: bool,
) -> None:
    """Run QUERY on INDEX. A query that starts with a dash goes after --.

    \b
    Examples:
      shoal search books 'moby dick'
      shoal search books '@year:[1900 1950]' --sort-by year --desc --fields title,year
      shoal search books 'whale -white' --json
    """
    if desc and not sort_by:
        raise click.UsageError("--desc needs --sort-by.")
    search: list[Any] = [
        "FT.SEARCH",
        index,
        query,
        "WITHSCORES",
        "LIMIT",
        offset if limit else 0,
        limit,
    ]
    search += ["DIALECT", dialect]
    if sort_by:
        search += ["SORTBY", sort_by, "DESC" if desc else "ASC"]
    names = [name.strip().encode() for name in fields.split(",")] if fields else []
    with one_line_errors(), Client(url) as client:
        definition = read_definition(client, index.encode())
        if as_json:
            _print_json(*_hits(client.call(*search, *_returning(names))), definition)
        else:
            _print_table(client, search, definition, names)


def _returning(names: list[bytes]) -> list[Any]:
    return ["RETURN", len(names), *names] if names else []


def _hits(reply: list[Any]) -> tuple[int, list[Hit]]:
    triples = zip(reply[1::3], reply[2::3], reply[3::3], strict=True)
    return reply[0], [Hit(key, float(score), as_map(row or [])) for key, score, row in triples]


def _print_json(total: int, hits: list[Hit], definition: Definition) -> None:
    def plain(value: bytes) -> str | dict[str, str]:
        try:
            return value.decode()
        except UnicodeDecodeError:
            return {"base64": base64.b64encode(value).decode()}

    def content(hit: Hit) -> dict[str, Any]:
        if definition.on_json and b"$" in hit.fields:
            return {"document": json.loads(hit.fields[b"$"])}
        return {"fields": {n.decode(errors="replace"): plain(v) for n, v in hit.fields.items()}}

    listed = [{"key": plain(hit.key), "score": hit.score, **content(hit)} for hit in hits]
    click.echo(json.dumps({"total": total, "hits": listed}, indent=2, ensure_ascii=False))


def _print_table(
    client: Client, search: list[Any], definition: Definition, names: list[bytes]
) -> None:
    from shoal.tables import CLOSE_MATCH, OPEN_MATCH, print_table  # rich is slow to import

    def cell(value: bytes) -> str:
        try:
            text = " ".join(value.decode().split())
        except UnicodeDecodeError:
            return f"({counted(len(value), 'byte')})"
        start = max(0, min(text.find(OPEN_MATCH) - _LEAD, len(text) - _CELL_SIZE))
        end = start + _CELL_SIZE
        return f"{'…' if start else ''}{text[start:end]}{'…' if end < len(text) else ''}"

    attributes = definition.attributes
    names = names or [each.name for each in attributes if each.type != b"VECTOR"]
    marked = [each.name for each in attributes if each.type == b"TEXT" and each.name in names]
    highlight: list[Any] = []
    if marked and {b"NOHL", b"NOOFFSETS"}.isdisjoint(definition.options):
        highlight = ["HIGHLIGHT", "FIELDS", len(marked), *marked, "TAGS", OPEN_MATCH, CLOSE_MATCH]
    total, hits = _hits(client.call(*search, *_returning(names), *highlight))
    if hits:
        print_table(
            ["key", "score", *map(cell, names)],
            (
                [cell(hit.key), f"{hit.score:.3g}", *(cell(hit.fields.get(n, b"")) for n in names)]
                for hit in hits
            ),
        )
    click.echo(f"{len(hits):,} of {counted(total, 'hit')}")
