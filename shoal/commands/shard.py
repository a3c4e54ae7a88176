"""Run one shard, which stores and indexes its share of the keys."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from shoal.serving import options
from shoal.serving.lifetime import cores
from shoal.serving.security import read_secret, require_credentials, tls_context

if TYPE_CHECKING:
    import asyncio

_OWN = [
    options.option("--dir", "This shard's folder.", "folder", type=options.FOLDER, required=True),
    *options.listening(7379),
    options.option("--number", "What its logs call it.", type=click.IntRange(0), default=0),
]


@click.command("shard", params=[*_OWN, *options.SHARD, *options.EVERY_PROCESS])
def command(**values: Any) -> None:
    """Run one shard. The first coordinator to reach a set of new shards forms them into a cluster.

    Every --some-flag can also be set as the variable SHOAL_SOME_FLAG.

    \b
    Examples:
      shoal shard --dir shard-0 --port 7379
      SHOAL_SECRET=... shoal shard --dir /var/lib/shoal --host 0.0.0.0
    """
    from shoal.serving.process import run_service

    require_credentials("secret", values)
    tls_context(values, "link_tls")  # gRPC would not say what is wrong with the files
    threads = values["threads"] or cores()

    async def service(stop: "asyncio.Event", ready: Callable[[], None]) -> None:
        from common.links import LinkSecurity
        from shard.server import ShardOptions, serve

        secret = read_secret("secret", values) or b""
        shard = ShardOptions(
            folder=values["folder"],
            host=values["host"],
            port=values["port"],
            number=values["number"],
            threads=threads,
            max_memory=values["max_memory"] or 0,
            security=LinkSecurity(secret, values["link_tls_cert"], values["link_tls_key"]),
        )
        await serve(shard, stop, ready)

    run_service(f"shard {values['number']}", threads, values, service)
