"""Add or drain shards while the cluster serves."""

import time
from typing import Any

import click

from common.slots import MAX_SHARDS
from shoal.client import Client, ReplyError, UnreachableError, as_map
from shoal.terminal import counted, one_line_errors, tell, url_option

_POLL_SECONDS = 0.1
_PATIENCE_SECONDS = 30  # with a cluster that does not answer


@click.command("rebalance")
@click.option(
    "--shards", type=click.IntRange(1, MAX_SHARDS), required=True, help="How many to end up with."
)
@click.option(
    "--add",
    metavar="ADDRESSES",
    help="The new shards, written as in `shoal coordinator --shards`. `shoal up` starts its own.",
)
@url_option
def command(shards: int, add: str | None, url: str) -> None:
    """Spread the keys over more or fewer shards. The last ones are those that are drained.

    The cluster does the work, and goes on if this command or any process is stopped. Run it again,
    without --add, to watch the rest.

    \b
    Examples:
      shoal rebalance --shards 8
      shoal rebalance --shards 4 --add three:7379,four:7379 --url redis://:password@front:6379
    """
    with one_line_errors():
        with Client(url) as client:
            client.call("SHOAL.REBALANCE", "START", shards, *filter(None, [add]))
        reached = _watch(url)
    if reached != shards:
        raise click.ClickException(f"Another rebalance took over, and ended with {reached}.")
    tell(f"The keys are spread over {counted(shards, 'shard')}.")


def _watch(url: str) -> int:
    from rich.console import Console  # rich is slow to load
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as progress:
        task, total, told = progress.add_task("Moving slots"), 0, None
        while (status := _status(url))[b"goal"]:
            total = max(total, status[b"slots_left"])
            progress.update(task, total=total, completed=total - status[b"slots_left"])
            if status[b"trouble"] not in (None, told):
                told = status[b"trouble"]
                tell(f"Waiting: {told.decode(errors='replace')}")
            time.sleep(_POLL_SECONDS)
    return int(status[b"shards"])


def _status(url: str) -> dict[bytes, Any]:
    """A coordinator or shard 0 that is restarting is waited for."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while True:
        try:
            with Client(url, _PATIENCE_SECONDS) as client:
                return as_map(client.call("SHOAL.REBALANCE", "STATUS"))
        except (ReplyError, UnreachableError):
            if time.monotonic() > deadline:
                raise
            time.sleep(_POLL_SECONDS)
