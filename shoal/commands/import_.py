"""Copy hashes, JSON documents and indexes from a Redis, once or continually."""

import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import click

from common.errors import shown
from shoal.client import Client, ReplyError, UnreachableError, server_info, wait_until_indexed
from shoal.importer.follow import check_notifications, follow
from shoal.importer.indexes import copy_indexes, list_indexes
from shoal.importer.mirror import CannotImportError, Ledger, Mirror
from shoal.terminal import counted, one_line_errors, tell, url_option

_TIMEOUT_SECONDS = 60
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 5.0


@dataclass(frozen=True)
class _Job:
    source_url: str
    url: str
    ledger: Ledger

    @contextmanager
    def connected(self) -> Iterator[Mirror]:
        with (
            Client(self.source_url, _TIMEOUT_SECONDS) as source,
            Client(self.url, _TIMEOUT_SECONDS) as target,
        ):
            yield Mirror(source, target, self.ledger, tell)


@click.command("import")
@click.option(
    "--from",
    "source_url",
    required=True,
    metavar="URL",
    envvar="SHOAL_FROM",
    show_envvar=True,
    help="The Redis to copy from. Nothing on it is changed.",
)
@url_option
@click.option("--match", metavar="GLOB", default="*", help="Copy only these keys.")
@click.option("--follow", "following", is_flag=True, help="Keep mirroring until stopped.")
@click.option("--prune", is_flag=True, help="Delete matching documents that the source lacks.")
def command(source_url: str, url: str, match: str, following: bool, prune: bool) -> None:
    """Copy documents, with their expiry, and the source's indexes if it has RediSearch.

    A document replaces the key of the same name on the target. --follow needs the setting
    notify-keyspace-events KA on the source.

    \b
    Examples:
      shoal import --from redis://127.0.0.1:6380
      shoal import --from redis://127.0.0.1:6380/2 --match 'product:*' --follow
    """
    job = _Job(source_url, url, Ledger(os.fsencode(match)))
    with one_line_errors(CannotImportError), job.connected() as mirror:
        if following:
            check_notifications(mirror.source)
        if server_info(mirror.source, "cluster").get("cluster_enabled") == "1":
            tell("The source is one node of a cluster. Import from each of its primaries.")
        refused = copy_indexes(mirror.source, mirror.target, tell)
        if prune:
            mirror.adopt_target()
        if not following:
            for _ in mirror.rescan():
                pass
            for index in list_indexes(mirror.target):
                wait_until_indexed(mirror.target, index)
            _report(job.ledger)
            sys.exit(1 if refused or job.ledger.failed else 0)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        _keep_following(job)


def _keep_following(job: _Job) -> None:
    pause, complaint = _FIRST_PAUSE, ""

    def caught_up() -> None:
        nonlocal pause, complaint
        pause, complaint = _FIRST_PAUSE, ""
        _report(job.ledger)
        click.echo("Following the source. Ctrl-C stops.")

    while True:
        try:
            with job.connected() as mirror, Client(job.source_url, _TIMEOUT_SECONDS) as events:
                follow(mirror, events, caught_up, tell)
        except (UnreachableError, ReplyError, CannotImportError) as error:
            if str(error) != complaint:
                complaint = str(error)
                tell(f"{complaint.rstrip('.')}. Trying again, with a new scan.")
        time.sleep(pause)
        pause = min(2 * pause, _LONGEST_PAUSE)


def _report(ledger: Ledger) -> None:
    parts = [f"Copied {counted(len(ledger.copied - ledger.failed), 'document')}"]
    if ledger.removed:
        parts.append(f"removed {ledger.removed:,}")
    if ledger.failed:
        parts.append(f"failed to copy {len(ledger.failed):,}")
    if ledger.skipped:
        kinds = ", ".join(f"{count:,} {shown(kind)}" for kind, count in ledger.skipped.items())
        parts.append(f"left out keys of other types ({kinds})")
    click.echo(f"{', '.join(parts)}.")
