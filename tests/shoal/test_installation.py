"""Shoal as a user gets it: installed in a new environment, and run outside the checkout."""

import contextlib
import json
import sys
import venv

import click
import pytest
import redis

from scripts.servers.cluster import wait_for_port
from scripts.servers.process import CHECKOUT, ServerProcess, checkout_environment
from shoal.main import main
from tests.support.cli import run

pytestmark = pytest.mark.long

BOOKS = "ISBN,Title,Year\n0142437247,Moby-Dick; or The Whale,1851\n0141439513,Emma,1815\n"


class Installation:
    def __init__(self, folder):
        self.folder = folder
        self.commands_run = set()
        self._programs = folder / "environment" / "bin"
        venv.create(self._programs.parent, with_pip=True, symlinks=True)
        (folder / "books.csv").write_text(BOOKS)

    def install(self, requirement):
        self.run(self._programs / "pip", "install", "-c", CHECKOUT / "constraints.txt", requirement)

    def run(self, *command):
        return run(*_without_checkout(command), cwd=self.folder, env=checkout_environment())

    def shoal(self, name, *arguments):
        self.commands_run.add(name)
        return self.run(self._programs / "shoal", name, *arguments)

    @contextlib.contextmanager
    def serving(self, name, *arguments):
        """Gives the port, and expects a clean exit at the end."""
        self.commands_run.add(name)
        command = _without_checkout([self._programs / "shoal", name, "--port", 0, *arguments])
        process = ServerProcess(command, self.folder / f"{name}.log")
        try:
            yield wait_for_port(process, name)
            assert process.stop() == 0
        finally:
            process.kill()


def _without_checkout(command):
    return ["env", "-u", "PYTHONPATH", *map(str, command)]


@pytest.fixture(scope="module")
def from_wheel(tmp_path_factory):
    """The wheel is built from the source package, so both must be whole."""
    installation = Installation(tmp_path_factory.mktemp("wheel"))
    installation.run(sys.executable, "-m", "build", "--outdir", "dist", CHECKOUT)
    [wheel] = installation.folder.glob("dist/*.whl")
    installation.install(wheel)
    return installation


@pytest.fixture
def from_git(tmp_path):
    installation = Installation(tmp_path)
    installation.install(f"git+{CHECKOUT.as_uri()}")
    return installation


@pytest.mark.parametrize("source", ["from_wheel", "from_git"])
def test_shoal_up_serves_redis_cli_and_redis_py(source, request):
    installation = request.getfixturevalue(source)
    with installation.serving("up", "--shards", 2) as port, redis.Redis(port=port) as client:
        cli = ("redis-cli", "-p", port)
        assert installation.run(*cli, "FT.CREATE", "notes", "SCHEMA", "text", "TEXT") == "OK\n"
        client.hset("note:1", "text", "running late")
        assert installation.run(*cli, "FT.SEARCH", "notes", "run", "NOCONTENT") == "1\nnote:1\n"
        assert [hit.id for hit in client.ft("notes").search("late").docs] == ["note:1"]


def test_every_subcommand_runs_from_the_wheel(from_wheel):
    shoal, serving = from_wheel.shoal, from_wheel.serving

    def whales(url):
        return json.loads(shoal("search", "books", "whale", "--json", "--url", url))["total"]

    assert "The kernels are in" in shoal("compile")
    with (
        serving("up", "--shards", 2, "--dir", "first") as first_port,
        serving("shard", "--dir", "second") as shard_port,
        serving("coordinator", "--shards", f"127.0.0.1:{shard_port}") as second_port,
    ):
        first, second = (f"redis://127.0.0.1:{port}" for port in (first_port, second_port))
        shoal("health", "--url", first)
        shoal("health", "--shard", f"127.0.0.1:{shard_port}")
        shoal("load", "books.csv", "--index", "books", "--url", first)
        assert "Moby-Dick" in shoal("search", "books", "whale", "--url", first)
        assert shoal("status", "--url", first).split().count("up") == 2

        shoal("rebalance", "--shards", 3, "--url", first)
        assert whales(first) == 1

        shoal("backup", "books.shoal", "--url", first)
        shoal("restore", "books.shoal", "--url", second)
        assert whales(second) == 1
        from_wheel.run("redis-cli", "-p", second_port, "FLUSHALL")
        shoal("import", "--from", first, "--url", second)
        assert whales(second) == 1
        shoal("bench", "--documents", 500, "--duration", 1, "--url", first)
    assert from_wheel.commands_run == set(main.list_commands(click.Context(main)))
