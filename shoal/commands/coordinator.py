"""Run one coordinator, which serves Redis clients from shards that run elsewhere."""

from collections.abc import Callable
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import click

from common.addresses import parse_shards
from common.slots import MAX_SHARDS
from coordinator.front.limits import Limits
from shoal.serving import options
from shoal.serving.security import check_authority, check_front, read_secret

if TYPE_CHECKING:
    import asyncio


def addresses(text: str) -> list[tuple[str, ...]]:
    try:
        return parse_shards(text)
    except ValueError as error:
        raise click.BadParameter(str(error)) from None


_OWN = [
    options.option(
        "--shards",
        "Every shard's HOST:PORT, separated by commas, always in the same order. Join the workers "
        "of one shard with +.",
        type=addresses,
        required=True,
    ),
    options.option(
        "--rebalance-to",
        "Once started, spread the keys over the first so many of those shards.",
        type=click.IntRange(1, MAX_SHARDS),
    ),
    *options.listening(6379),
]


@click.command("coordinator", params=[*_OWN, *options.COORDINATOR, *options.EVERY_PROCESS])
def command(**values: Any) -> None:
    """Run one coordinator. It keeps no data, and several can serve the same shards.

    It listens once every shard has answered. Every --some-flag can also be set as the variable
    SHOAL_SOME_FLAG.

    \b
    Examples:
      shoal coordinator --shards 127.0.0.1:7379,127.0.0.1:7380
      shoal coordinator --shards a0:7379+b0:7379,a1:7379+b1:7379
      SHOAL_SECRET=... SHOAL_PASSWORD=... \\
        shoal coordinator --host 0.0.0.0 --shards one:7379,two:7379
    """
    from shoal.serving.process import run_service

    tls = check_front(values)
    check_authority(values)

    async def service(stop: "asyncio.Event", ready: Callable[[], None]) -> None:
        from common.links import LinkSecurity
        from coordinator.front.access import Passwords
        from coordinator.server import CoordinatorOptions, serve
        from shoal.serving.provider import supervising_provider

        secret = read_secret("secret", values) or b""
        coordinator = CoordinatorOptions(
            shards=values["shards"],
            security=LinkSecurity(secret, authority=values["link_tls_ca"]),
            host=values["host"],
            port=values["port"],
            metrics_port=values["metrics_port"],
            tls=tls,
            passwords=Passwords(
                read_secret("password", values), read_secret("reader_password", values)
            ),
            limits=Limits(**{each.name: values[each.name] for each in fields(Limits)}),
            slowlog_slower_than=values["slowlog_log_slower_than"],
            slowlog_length=values["slowlog_max_len"],
            rebalance_to=values["rebalance_to"],
            provider=supervising_provider(),
        )
        await serve(coordinator, stop, ready)

    run_service("coordinator", 1, values, service)
