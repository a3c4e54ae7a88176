"""The `shoal` program. A subcommand's module is imported only when that subcommand is named."""

import ast
import importlib
import pkgutil
from pathlib import Path

import click

from common.version import VERSION
from shoal import commands

_EXAMPLES = """\b
Examples:
  shoal up --shards 4                  start a cluster on port 6379
  shoal load books.csv --index books   load a file and index it
  shoal search books 'moby dick'       search it
  shoal status                         check every shard

`shoal COMMAND --help` shows a command's options."""


def _modules() -> dict[str, str]:
    """Module names by command name. A trailing underscore lets a keyword name a command."""
    return {each.name.rstrip("_"): each.name for each in pkgutil.iter_modules(commands.__path__)}


def _summary(module: str) -> str:
    source = Path(commands.__path__[0], f"{module}.py").read_text(encoding="utf-8")
    return (ast.get_docstring(ast.parse(source)) or "").partition("\n")[0]


class _Subcommands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(_modules())

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if (module := _modules().get(cmd_name)) is None:
            return None
        command: click.Command = importlib.import_module(f"{commands.__name__}.{module}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(
                [(name, _summary(each)) for name, each in sorted(_modules().items())]
            )


@click.group(
    cls=_Subcommands,
    epilog=_EXAMPLES,
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(VERSION, prog_name="shoal", message="%(prog)s %(version)s")
def main() -> None:
    """A sharded search server that Redis clients use as they would use RediSearch."""
