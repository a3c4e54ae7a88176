"""This checkout's Shoal as real processes: a whole `shoal up`, or one more coordinator."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import psutil

from scripts.servers.process import SHOAL, ServerProcess, has_ended

READY = r"ready on \S+:(\d+)"


def wait_for_port(process: ServerProcess, subcommand: str) -> int:
    """Under `shoal up`, the shards say that they are ready too, each on a port of its own."""
    who = r"Shard \d+" if subcommand == "shard" else "Shoal"
    return int(process.wait_for(f"{who} is {READY}")[1])


class Server:
    """A `shoal up`, `shoal coordinator` or `shoal shard`, ready once it is constructed."""

    def __init__(
        self, arguments: Sequence[str], log: Path, env: Mapping[str, str] | None = None
    ) -> None:
        self.arguments = list(arguments)
        self.env = dict(env or {})
        self.port = 0
        self.log = log
        self.start()

    def start(self) -> None:
        """The first start takes a free port, and later ones keep it."""
        command = [*SHOAL, self.arguments[0], "--port", str(self.port), *self.arguments[1:]]
        self.process = ServerProcess(command, self.log, self.env)
        self.pid = self.process.pid
        self.port = wait_for_port(self.process, self.arguments[0])
        self.url = f"redis://127.0.0.1:{self.port}"

    def stop(self) -> int:
        return self.process.stop()

    def kill(self) -> None:
        self.process.kill()

    def restart(self, kill: bool = False) -> None:
        if kill:
            self.kill()
        else:
            self.stop()
        self.start()

    def output(self) -> str:
        """What it has logged since it last started."""
        return self.process.output()


class LocalCluster(Server):
    def __init__(
        self,
        folder: Path,
        shards: int,
        args: Sequence[str] = (),
        env: Mapping[str, str] | None = None,
    ) -> None:
        """`args` go to `shoal up`. The log lies beside `folder`."""
        self.folder = folder.resolve()
        self.shards = shards
        self._added: list[Server] = []
        arguments = ["up", "--dir", str(self.folder), "--shards", str(shards), *args]
        super().__init__(arguments, self.folder.with_name(f"{folder.name}.log"), env)

    def shard_folder(self, number: int) -> Path:
        return self.folder / f"shard-{number}"

    def shard(self, number: int) -> psutil.Process | None:
        """The shard's process, or None between its death and its restart."""
        return self._child(str(self.shard_folder(number)))

    def coordinator(self) -> psutil.Process | None:
        return self._child("coordinator")

    def shard_addresses(self) -> list[str]:
        coordinator = self.coordinator()
        assert coordinator is not None
        words = coordinator.cmdline()
        return words[words.index("--shards") + 1].split(",")

    def add_coordinator(self, *args: str) -> Server:
        """Another coordinator for the same shards. It runs until it is stopped, or `close`."""
        arguments = ["coordinator", "--shards", ",".join(self.shard_addresses()), *args]
        if (secret := self.folder / "secret").exists():
            arguments += ["--secret-file", str(secret)]
        log = self.log.with_name(f"{self.folder.name}-coordinator.log")
        self._added.append(Server(arguments, log, self.env))
        return self._added[-1]

    def close(self) -> None:
        """Kill the cluster and the coordinators that were added to it."""
        for server in (*self._added, self):
            server.kill()

    def _child(self, word: str) -> psutil.Process | None:
        for child in self.process.children():
            try:
                if word in child.cmdline() and not has_ended(child):
                    return child
            except psutil.Error:
                continue
        return None
