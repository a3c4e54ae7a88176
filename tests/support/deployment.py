"""Workers, coordinators and Redis servers as separate processes, with no supervisor."""

import itertools
import json

from scripts.servers.cluster import Server
from tests.support.cli import run_shoal
from tests.support.plain_redis import PlainRedis
from tests.support.waiting import wait_until
from tests.support.wire import Wire


class Deployment:
    def __init__(self, folder, cleanup):
        self._folder = folder
        self._cleanup = cleanup
        self._numbers = itertools.count()

    def new_folder(self):
        return self._folder / f"process-{next(self._numbers)}"

    def redis(self, *options, **more):
        server = PlainRedis(self.new_folder(), *options, **more)
        self._cleanup.callback(lambda: server.process.kill())
        return server

    def worker(self, number=0, journal=None, *flags, folder=None, env=None):
        folder = folder or self.new_folder()
        arguments = ["shard", "--dir", folder, "--number", number, *flags]
        worker = self._start(arguments + (["--journal", journal] if journal else []), env)
        worker.folder, worker.address = folder, f"127.0.0.1:{worker.port}"
        return worker

    def coordinator(self, *shards):
        """Each shard is a list of its workers."""
        return self._start(["coordinator", "--shards", listed(*shards)], None)

    def _start(self, arguments, env):
        server = Server(list(map(str, arguments)), self.new_folder().with_suffix(".log"), env)
        self._cleanup.callback(server.kill)
        return server


def listed(*shards):
    return ",".join("+".join(worker.address for worker in workers) for workers in shards)


def roles(coordinator):
    """By address. A worker that is down has none."""
    with Wire(coordinator.port) as wire:
        lines = wire("INFO", "shards").decode().split()
    workers = (line.partition(":")[2] for line in lines if "address=" in line)
    fields = (dict(pair.split("=") for pair in each.split(",") if "=" in pair) for each in workers)
    return {each["address"]: each.get("role") for each in fields}


def writer_first(coordinator, workers):
    """The two workers of a shard, once one is its writer and the other follows."""

    def ordered():
        now = roles(coordinator)
        by_role = {now[worker.address]: worker for worker in workers}
        return by_role.keys() == {"writer", "follower"} and (by_role["writer"], by_role["follower"])

    return wait_until(ordered)


def status(coordinator):
    return json.loads(run_shoal("status", "--json", "--url", coordinator.url).stdout)
