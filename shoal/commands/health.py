"""Check that one coordinator or one shard is serving, for a container's health check."""

from contextlib import suppress
from pathlib import Path

import click

from shoal.client import Client, LoginError, ReplyError
from shoal.serving.options import FILE
from shoal.terminal import one_line_errors, url_option

_TIMEOUT_SECONDS = 5


@click.command("health")
@url_option
@click.option("--shard", metavar="HOST:PORT", help="Ask this shard's gRPC health service instead.")
@click.option(
    "--link-tls-ca", type=FILE, help="Reach the shard over TLS, trusting this PEM authority."
)
def command(url: str, shard: str | None, link_tls_ca: Path | None) -> None:
    """Exit with 0 if the process answers, and with 1 if not. It needs no password or secret.

    A coordinator is healthy while it answers, even with a shard down: restarting it would not help.
    `shoal status` checks the whole cluster.

    \b
    Examples:
      shoal health
      shoal health --shard 127.0.0.1:7379
    """
    if shard:
        _check_shard(shard, link_tls_ca)
    else:
        _check_coordinator(url)
    click.echo("healthy")


def _check_coordinator(url: str) -> None:
    with one_line_errors(), suppress(LoginError), Client(url, _TIMEOUT_SECONDS) as client:
        try:
            client.call("PING")
        except ReplyError as error:
            if not str(error).startswith("NOAUTH"):
                raise


def _check_shard(address: str, authority: Path | None) -> None:
    from common.rpc.health import check_health  # asyncio is slow to load

    if trouble := check_health(address, authority, _TIMEOUT_SECONDS):
        raise click.ClickException(f"The shard at {address} does not answer: {trouble}")
