"""Save a running cluster's keys, indexes and settings to one file."""

from collections.abc import Iterator
from pathlib import Path

import click

from shoal.archive import ArchiveError, write_frames
from shoal.client import Client
from shoal.terminal import one_line_errors, tell, url_option


@click.command("backup")
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@url_option
def command(file: Path, url: str) -> None:
    """Save the cluster as it is at one moment to FILE, while it goes on serving.

    An earlier FILE is replaced only once the new one is whole.

    \b
    Examples:
      shoal backup monday.shoal
      SHOAL_URL=rediss://:password@search.internal:6379 shoal backup monday.shoal
    """
    with one_line_errors(ArchiveError), Client(url) as client:
        write_frames(file, _frames(client))
    tell(f"Saved {file} ({file.stat().st_size:,} bytes).")


def _frames(client: Client) -> Iterator[bytes]:
    name, shard_count, catalog = client.call("SHOAL.BACKUP", "OPEN")
    yield catalog
    # In turn, so that no shard takes its part for abandoned.
    unfinished = list(range(shard_count))
    while unfinished:
        for shard in list(unfinished):
            if page := client.call("SHOAL.BACKUP", "READ", name, shard):
                yield page
            else:
                unfinished.remove(shard)
