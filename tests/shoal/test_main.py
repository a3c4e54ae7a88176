import subprocess
import sys

import click
import pytest

from common.version import VERSION
from scripts.servers.process import checkout_environment
from shoal.main import main
from tests.support.cli import run_shoal

NAMES = main.list_commands(click.Context(main))


def test_the_version_is_printed():
    assert run_shoal("--version").stdout == f"shoal {VERSION}\n"


def test_help_lists_every_command_with_a_summary():
    listed = run_shoal("--help").stdout.partition("Commands:")[2]
    for name in NAMES:
        assert any(line.split()[:1] == [name] and line.split()[1:] for line in listed.splitlines())


@pytest.mark.parametrize(
    "words", [["--help"], ["--version"], ["up", "--help"], ["shard", "--help"]]
)
def test_help_loads_nothing_heavy(words):
    command = [sys.executable, "-P", "-X", "importtime", "-m", "shoal", *words]
    ended = subprocess.run(
        command, capture_output=True, text=True, env=checkout_environment(), check=True
    )
    imported = {line.rpartition("|")[2].strip() for line in ended.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"numpy", "grpc", "redis", "rich", "asyncio"}


@pytest.mark.parametrize("name", NAMES)
def test_every_commands_help_has_an_example(name):
    context = click.Context(main)
    command = main.get_command(context, name)
    text = command.get_help(click.Context(command, parent=context))
    assert f"shoal {name}" in text.partition("\n")[2]
