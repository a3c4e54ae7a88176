"""Load a backup into an empty cluster with any number of shards."""

from pathlib import Path

import click

from shoal.archive import ArchiveError, read_frames
from shoal.client import Client, ReplyError, UnreachableError, wait_until_indexed
from shoal.terminal import counted, one_line_errors, tell, url_option


@click.command("restore")
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@url_option
def command(file: Path, url: str) -> None:
    """Load FILE, made by `shoal backup`, into a running cluster that has no keys and no indexes.

    The whole file is checked first. The command ends when every index is complete.

    \b
    Examples:
      shoal up --shards 8 --dir larger --port 6380 &
      shoal restore monday.shoal --url redis://127.0.0.1:6380
    """
    with one_line_errors(ArchiveError), Client(url) as client:
        if client.call("DBSIZE") or client.call("FT._LIST"):
            raise click.ClickException(
                "The cluster is not empty. Restore into a new one, or empty it with FLUSHALL."
            )
        if not sum(1 for _ in read_frames(file)):
            raise ArchiveError(f"{file} holds no catalog")
        try:
            _send(client, file)
        except (ReplyError, UnreachableError):
            tell("The restore is incomplete. Empty the cluster with FLUSHALL before trying again.")
            raise
        indexes = client.call("FT._LIST")
        for index in indexes:
            wait_until_indexed(client, index)
        keys = counted(client.call("DBSIZE"), "key")
        tell(f"Restored {keys} and {counted(len(indexes), 'index', 'es')}.")


def _send(client: Client, file: Path) -> None:
    """The indexes come last, so that no query is answered from a part of the keys."""
    frames = read_frames(file)
    catalog = next(frames)
    for page in frames:
        client.call("SHOAL.RESTORE", "KEYS", page)
    client.call("SHOAL.RESTORE", "CATALOG", catalog)
