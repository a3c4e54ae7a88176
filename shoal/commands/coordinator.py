"""Run one coordinator, which serves Redis clients from shards that run elsewhere."""

import re
from collections.abc import Callable
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import click

from common.slots import MAX_SHARDS
from coordinator.front.limits import Limits
from shoal.serving import options
from shoal.serving.security import check_authority, check_front, read_secret

if TYPE_CHECKING:
    import asyncio


def addresses(text: str) -> list[str]:
    listed = [each.strip() for each in text.split(",")]
    for address in listed:
        found = re.fullmatch(r"(?:[\w.-]+|\[[0-9a-fA-F:.]+\]):([0-9]{1,5})", address)
        if not found or not 0 < int(found[1]) < 65536:
            raise click.BadParameter(f"{address!r} is not HOST:PORT")
    if len(listed) > MAX_SHARDS:
        raise click.BadParameter(f"a cluster has at most {MAX_SHARDS} shards")
    return listed


_OWN = [
    options.option(
        "--shards",
        "Every shard's HOST:PORT, separated by commas, always in the same order.",
        type=addresses,
        required=True,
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
        )
        await serve(coordinator, stop, ready)

    run_service("coordinator", 1, values, service)
