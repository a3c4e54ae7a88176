"""Show each shard's health, role, slots, documents, memory and lag."""

import json
import re
import sys
from typing import TypeAlias

import click

from shoal.client import Client, server_info
from shoal.terminal import one_line_errors, url_option

Report: TypeAlias = dict[str, str | int]

_TIMEOUT_SECONDS = 15
_COLUMNS = ("shard", "address", "state", "role", "slots", "keys", "memory", "disk", "lag")


@click.command("status")
@url_option
@click.option("--json", "as_json", is_flag=True, help="Print JSON, with sizes in bytes.")
def command(url: str, as_json: bool) -> None:
    """Show each shard's workers. The exit status is 1 if one is unwell, or none can be reached.

    `keys` counts its documents and other keys. `lag` is how many stored documents its indexes have
    yet to take in.

    \b
    Examples:
      shoal status
      shoal status --url redis://reader:password@search.internal:6379 --json
    """
    with one_line_errors(), Client(url, _TIMEOUT_SECONDS) as client:
        client.call("PING")  # says so if a password is needed
        section = server_info(client, "shards")
    if "shards" not in section:
        raise click.ClickException("That server is not Shoal.")
    workers = ((re.fullmatch(r"shard(\d+)(?:_worker\d+)?", name), name) for name in section)
    reports = [_report(int(found[1]), section[name]) for found, name in workers if found]
    if as_json:
        click.echo(json.dumps(reports, indent=2))
    else:
        _print(reports)
    sys.exit(0 if all(report["state"] == "up" for report in reports) else 1)


def _report(number: int, line: str) -> Report:
    fields = (field.split("=") for field in line.split(","))
    return {"shard": number} | {name: int(v) if v.isdigit() else v for name, v in fields}


def _print(reports: list[Report]) -> None:
    from shoal.tables import print_table  # rich is slow to load, and --json has no use for it

    header = [*_COLUMNS, *(["trouble"] if any("trouble" in each for each in reports) else [])]
    print_table(header, [[_cell(name, each.get(name, "")) for name in header] for each in reports])


def _cell(name: str, value: str | int) -> str:
    if isinstance(value, str):
        return value
    return f"{value / 2**20:,.1f} MiB" if name in ("memory", "disk") else f"{value:,}"
