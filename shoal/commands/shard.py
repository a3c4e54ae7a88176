"""Run one shard, which stores and indexes its share of the keys."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from shard.journal.options import JournalOptions, parse_location
from shoal.serving import options
from shoal.serving.lifetime import cores
from shoal.serving.security import read_secret, require_credentials, tls_context

if TYPE_CHECKING:
    import asyncio

_OWN = [
    options.option("--dir", "This shard's folder.", "folder", type=options.FOLDER, required=True),
    *options.listening(7379),
    options.option(
        "--number",
        "Which shard this is, from 0. It names the shard in logs and in the journal.",
        type=click.IntRange(0),
    ),
]
_JOURNAL = [
    options.option(
        "--journal",
        "Commit writes to this Redis or Valkey, so that several workers can serve the shard: "
        "redis://HOST:PORT, redis+sentinel://HOST:PORT,HOST:PORT/SERVICE or "
        "redis+cluster://HOST:PORT. rediss is TLS.",
    ),
    options.option(
        "--journal-replicas",
        "How many of the journal's replicas must have a write before it is acknowledged.",
        type=click.IntRange(0),
        default=0,
    ),
    options.option("--journal-name", "Starts the names of the journal's keys.", default="shoal"),
    options.option(
        "--journal-retention",
        "How much of the latest changes the journal keeps for workers that have fallen behind.",
        type=options.size,
        default="64mb",
    ),
    options.option(
        "--journal-password-file",
        "Holds the journal's password. Or set SHOAL_JOURNAL_PASSWORD.",
        type=options.FILE,
    ),
    options.option(
        "--sentinel-password-file",
        "Holds the Sentinels' password. Or set SHOAL_SENTINEL_PASSWORD.",
        type=options.FILE,
    ),
]


@click.command("shard", params=[*_OWN, *_JOURNAL, *options.SHARD, *options.EVERY_PROCESS])
def command(**values: Any) -> None:
    """Run one shard. The first coordinator to reach a set of new shards forms them into a cluster.

    Every --some-flag can also be set as the variable SHOAL_SOME_FLAG.

    \b
    Examples:
      shoal shard --dir shard-0 --port 7379
      SHOAL_SECRET=... shoal shard --dir /var/lib/shoal --host 0.0.0.0
      shoal shard --dir worker-a --number 0 --journal redis://127.0.0.1:6380
    """
    from shoal.serving.process import run_service

    require_credentials("secret", values)
    tls_context(values, "link_tls")  # to say what is wrong with the files, before a long start
    threads = values["threads"] or cores()
    journal, number = _journal(values), values["number"] or 0

    async def service(stop: "asyncio.Event", ready: Callable[[], None]) -> None:
        from common.links import LinkSecurity
        from shard.server import ShardOptions, serve

        secret = read_secret("secret", values) or b""
        shard = ShardOptions(
            folder=values["folder"],
            host=values["host"],
            port=values["port"],
            number=number,
            threads=threads,
            max_memory=values["max_memory"] or 0,
            security=LinkSecurity(secret, values["link_tls_cert"], values["link_tls_key"]),
            journal=journal,
        )
        await serve(shard, stop, ready)

    run_service(f"shard {number}", threads, values, service)


def _journal(values: dict[str, Any]) -> JournalOptions | None:
    if values["journal"] is None:
        if stray := next(options.as_flags(_JOURNAL, values), None):
            raise click.ClickException(f"{stray.partition('=')[0]} needs --journal")
        return None
    if values["number"] is None:
        raise click.ClickException("--journal needs --number, which says which shard to serve")
    try:
        location = parse_location(values["journal"])
    except ValueError as error:
        raise click.ClickException(f"--journal {error}") from None
    return JournalOptions(
        location,
        name=values["journal_name"],
        replicas=values["journal_replicas"],
        retention=values["journal_retention"],
        password=read_secret("journal_password", values),
        sentinel_password=read_secret("sentinel_password", values),
    )
