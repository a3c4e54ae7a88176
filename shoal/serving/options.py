"""The flags of the serving commands. Each `--some-flag` is also the variable SHOAL_SOME_FLAG."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from coordinator.front.limits import Limits

_UNITS = {"": 1, "kb": 1 << 10, "mb": 1 << 20, "gb": 1 << 30, "tb": 1 << 40}


def size(text: object) -> int:
    """A count of bytes, such as 4096 or 64mb."""
    found = re.fullmatch(r"([1-9][0-9]{0,17}) ?(?:([kmgt])i?b?|b)?", str(text).lower())
    if not found:
        raise click.BadParameter(f"{text!r} is not a size such as 4096, 64kb, 512mb or 2gb")
    return int(found[1]) * _UNITS[f"{found[2]}b" if found[2] else ""]


def _shortest(count: int) -> str:
    unit = max((name for name in _UNITS if count % _UNITS[name] == 0), key=_UNITS.__getitem__)
    return f"{count // _UNITS[unit]}{unit}"


def option(flag: str, about: str, name: str | None = None, **settings: Any) -> click.Option:
    variable = "SHOAL_" + flag.removeprefix("--").replace("-", "_").upper()
    return click.Option([flag, *([name] if name else [])], help=about, envvar=variable, **settings)


def as_flags(options: Iterable[click.Option], values: Mapping[str, Any]) -> Iterator[str]:
    """The flags that give a child process these same values."""
    context = click.get_current_context()
    for each in options:
        if context.get_parameter_source(each.name) is click.core.ParameterSource.COMMANDLINE:
            value = values[each.name]
            for item in value if each.multiple else [value]:
                yield each.opts[0] if each.is_flag else f"{each.opts[0]}={item}"


FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)
PORT = click.IntRange(0, 65535)

_LIMITS = {
    "max_clients": "Connections at once.",
    "max_arguments": "Arguments in one request.",
    "max_argument_size": "Size of one argument.",
    "max_request_size": "Size of one request.",
    "max_inline_size": "Length of an inline command's line.",
    "max_transaction_size": "Size of what one client queues after MULTI.",
    "max_output_buffer": "Unread replies at which a client is disconnected.",
    "max_backlog": "Unanswered requests of all clients at which reading pauses.",
}


def _limit(name: str, default: int) -> click.Option:
    flag = "--" + name.replace("_", "-")
    if name in ("max_clients", "max_arguments"):
        return option(flag, _LIMITS[name], type=click.IntRange(1), default=default)
    return option(flag, _LIMITS[name], type=size, default=_shortest(default))


def listening(default_port: int) -> list[click.Option]:
    return [
        option("--host", "The address to listen on.", default="127.0.0.1"),
        option(
            "--port", "The port to listen on. 0 takes a free one.", type=PORT, default=default_port
        ),
    ]


COORDINATOR = [
    option("--password-file", "Holds the full user's password. Or set SHOAL_PASSWORD.", type=FILE),
    option(
        "--reader-password-file",
        "Holds the password of the read-only user, `reader`. Or set SHOAL_READER_PASSWORD.",
        type=FILE,
    ),
    option("--tls-cert", "Serve clients over TLS with this PEM certificate chain.", type=FILE),
    option("--tls-key", "That certificate's private key.", type=FILE),
    option("--link-tls-ca", "Reach shards over TLS, trusting this PEM authority.", type=FILE),
    option("--metrics-port", "Serve Prometheus metrics on this port.", type=PORT),
    option(
        "--slowlog-log-slower-than",
        "Microseconds past which a command enters SLOWLOG. -1 turns it off.",
        type=click.IntRange(-1),
        default=10_000,
    ),
    option(
        "--slowlog-max-len",
        "Entries that SLOWLOG keeps.",
        type=click.IntRange(0, 1 << 30),
        default=128,
    ),
    *(_limit(each.name, getattr(Limits(), each.name)) for each in fields(Limits)),
]

SHARD = [
    option("--link-tls-cert", "Serve coordinators over TLS with this PEM certificate.", type=FILE),
    option("--link-tls-key", "That certificate's private key.", type=FILE),
    option(
        "--threads",
        "A shard's worker threads. [default: its share of the cores]",
        type=click.IntRange(1),
    ),
    option("--max-memory", "A shard refuses writes while it uses more than this.", type=size),
]

EVERY_PROCESS = [
    option(
        "--secret-file",
        "Holds the secret that coordinators show to shards. Or set SHOAL_SECRET.",
        type=FILE,
    ),
    option(
        "--allow-unauthenticated",
        "Listen beyond loopback with no password or secret, open to whoever can reach it.",
        is_flag=True,
    ),
    option("--extension", "Load scorers and query expanders from this module.", multiple=True),
    option("--chinese-dictionary", "A dictionary for separating Chinese words.", type=FILE),
    option(
        "--log-format",
        "How logs are written.",
        type=click.Choice(["plain", "json"]),
        default="plain",
    ),
    option(
        "--log-level",
        "The least severe events that are logged.",
        type=click.Choice(["debug", "info", "warning", "error"]),
        default="info",
    ),
]
