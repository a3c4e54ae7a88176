"""One of the repository's compose files, run as a project of its own on free ports."""

import json
import subprocess
import uuid
from functools import cached_property

from click.testing import CliRunner
from testcontainers.compose import DockerCompose
from testcontainers.core.docker_client import DockerClient

from scripts.servers.process import CHECKOUT, free_port
from shoal.commands import status
from tests.support.cli import run
from tests.support.waiting import wait_until

_START_SECONDS = 180


class Project(DockerCompose):
    """testcontainers knows only `docker compose`, and asks it for JSON that docker-compose 1.29
    cannot give. So this picks the program, and finds containers by their labels."""

    def __init__(self, file, images, folder):
        self.name = f"shoal-test-{uuid.uuid4().hex[:8]}"
        self.engine = DockerClient().client
        self.ports = [free_port(), free_port()]
        variables = {
            "BASE_IMAGE": images.base,
            "REDIS_IMAGE": images.redis,
            "SHOAL_IMAGE": self.name,  # There is none, so `up` builds it, from cached layers.
            "SHOAL_PORT": self.ports[0],
            "SHOAL_SECOND_PORT": self.ports[1],
            "SHOAL_SUBNET": self._free_subnet(),
        }
        settings = folder / "variables"
        settings.write_text("".join(f"{name}={value}\n" for name, value in variables.items()))
        super().__init__(CHECKOUT, file, wait=False, env_file=str(settings))

    @cached_property
    def compose_command_property(self):
        has_plugin = not subprocess.run(["docker", "compose"], capture_output=True).returncode
        program = ["docker", "compose"] if has_plugin else ["docker-compose"]
        files = ["--file", *self.compose_file_name, "--env-file", *self.env_file]
        return [*program, "--project-name", self.name, *files]

    def start(self):
        run(*self.compose_command_property, "up", "--detach", cwd=self.context)
        self.await_health()

    def down(self):
        """Remove the containers and networks, and keep the volumes."""
        run(*self.compose_command_property, "down", cwd=self.context)

    def remove(self):
        self.stop()
        for _ in self.engine.images.list(self.name):
            self.engine.images.remove(self.name)

    def containers(self):
        """The lasting services' containers, by service."""
        return {
            name: self.engine.containers.get(row["Id"]) for name, row in self._listing().items()
        }

    def await_health(self):
        def unhealthy():
            states = {name: row["Status"] for name, row in self._listing().items()}
            return {name: state for name, state in states.items() if "(healthy)" not in state}

        try:
            wait_until(lambda: not unhealthy(), _START_SECONDS)
        except AssertionError:
            raise AssertionError(f"not healthy: {unhealthy()}") from None

    def status(self, port):
        """What `shoal status` says of each worker, or nothing if the coordinator is away."""
        ended = CliRunner().invoke(status.command, ["--json", "--url", f"redis://127.0.0.1:{port}"])
        return json.loads(ended.stdout or "[]")

    def recent_logs(self):
        logs = {name: each.logs(tail=40).decode() for name, each in self.containers().items()}
        return "\n".join(f"--- {name}\n{text}" for name, text in sorted(logs.items()))

    def _listing(self):
        label = f"com.docker.compose.project={self.name}"
        rows = self.engine.api.containers(all=True, filters={"label": label})
        by_service = {row["Labels"]["com.docker.compose.service"]: row for row in rows}
        return {service: row for service, row in by_service.items() if service != "secrets"}

    def _free_subnet(self):
        """The first three numbers of one that the engine would hand out."""
        network = self.engine.networks.create(self.name, internal=True)
        network.remove()
        return network.attrs["IPAM"]["Config"][0]["Subnet"].rpartition(".")[0]
