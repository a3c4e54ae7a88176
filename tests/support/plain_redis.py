"""The system's redis-server, which has no modules: alone, behind Sentinel, or as a Cluster."""

import shutil

from scripts.servers.process import ServerProcess, free_port
from shoal.client import Client, as_map
from tests.support.skipping import skip_outside_ci
from tests.support.waiting import wait_until


class PlainRedis:
    """Running once it is constructed. It keeps its folder and its port across a restart."""

    def __init__(self, folder, *options, configuration=None, ready="Ready to accept connections"):
        if not shutil.which("redis-server"):
            skip_outside_ci("redis-server is not installed")
        self.folder = folder
        self.port = free_port()
        self.address = f"127.0.0.1:{self.port}"
        self.url = f"redis://{self.address}"
        self._program, self._ready = ["redis-server"], ready
        if configuration is not None:
            folder.mkdir(parents=True)
            (folder / "redis.conf").write_text(configuration)
            self._program.append(str(folder / "redis.conf"))
        self.start(*options)

    def start(self, *options):
        command = [*self._program, "--bind", "127.0.0.1", "--port", str(self.port)]
        command += [*map(str, options)] + ([] if "--sentinel" in options else ["--save", ""])
        self.process = ServerProcess(command, self.folder / "redis.log")
        self.process.wait_for(self._ready)

    def __call__(self, *words):
        with Client(self.url) as client:
            return client.call(*words)


def start_sentinel_group(start):
    """A journal URL, and its primary: two replicas, and a Sentinel that is quick to fail over."""
    primary = start("--repl-diskless-sync-delay", 0)
    for _ in range(2):
        start("--replicaof", "127.0.0.1", primary.port, "--repl-diskless-sync-delay", 0)
    wait_until(lambda: primary("INFO", "replication").count(b"state=online") == 2)
    configuration = (
        f"sentinel monitor main 127.0.0.1 {primary.port} 1\n"
        "sentinel down-after-milliseconds main 1500\n"
    )
    sentinel = start("--sentinel", configuration=configuration, ready=r"\+monitor")

    def ready_replicas():
        replicas = map(as_map, sentinel("SENTINEL", "REPLICAS", "main"))
        return sum(each[b"master-link-status"] == b"ok" for each in replicas)

    wait_until(lambda: ready_replicas() == 2)
    return f"redis+sentinel://127.0.0.1:{free_port()},{sentinel.address}/main", primary


def start_redis_cluster(start):
    """A journal URL that names one of two nodes, and the nodes."""
    buses = free_port(), free_port()
    nodes = [start("--cluster-enabled", "yes", "--cluster-port", bus) for bus in buses]
    nodes[0]("CLUSTER", "ADDSLOTSRANGE", 0, 8191)
    nodes[1]("CLUSTER", "ADDSLOTSRANGE", 8192, 16383)
    nodes[0]("CLUSTER", "MEET", "127.0.0.1", nodes[1].port, buses[1])
    wait_until(lambda: all(b"cluster_state:ok" in node("CLUSTER", "INFO") for node in nodes))
    return f"redis+cluster://{nodes[0].address}", nodes
