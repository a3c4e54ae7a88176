"""What the tools that talk to a server have in common on the command line."""

import re
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import click

from shoal.client import Command, ReplyError, UnreachableError

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")

url_option = click.option(
    "--url",
    envvar="SHOAL_URL",
    show_envvar=True,
    default="redis://127.0.0.1:6379",
    help="The server, as redis://[user:password@]host:port, or rediss:// for TLS.",
)


def printable(text: str) -> str:
    """Stored text must not be able to drive the terminal that shows it."""
    return _CONTROL.sub(" ", text)


def tell(message: str) -> None:
    """A line for the user that is no part of a tool's output."""
    print(printable(message), file=sys.stderr, flush=True)  # a progress bar replaces sys.stderr


def as_typed(command: Command) -> str:
    """A command as it could follow `redis-cli` in a shell."""
    return printable(shlex.join(word.decode(errors="replace") for word in command))


def counted(count: int, noun: str, ending: str = "s") -> str:
    return f"{count:,} {noun}{'' if count == 1 else ending}"


@contextmanager
def one_line_errors(*own: type[Exception]) -> Iterator[None]:
    """A server's error, a lost connection or one of the tool's `own` errors ends the program."""
    expected: tuple[type[Exception], ...] = (UnreachableError, *own)
    try:
        yield
    except ReplyError as error:
        raise click.ClickException(printable(f"The server answered: {error}")) from None
    except expected as error:
        raise click.ClickException(printable(str(error))) from None
