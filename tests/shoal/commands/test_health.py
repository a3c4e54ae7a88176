import pytest

from scripts.servers.process import free_port
from tests.support.cli import run_shoal


def test_serving_processes_are_healthy_to_a_check_without_credentials(start_cluster):
    cluster = start_cluster(1, env={"SHOAL_PASSWORD": "open sesame"})
    for target in (["--url", cluster.url], ["--shard", cluster.shard_addresses()[0]]):
        ended = run_shoal("health", *target)
        assert (ended.returncode, ended.stdout, ended.stderr) == (0, "healthy\n", "")


@pytest.mark.parametrize("target", ["--url=redis://127.0.0.1:{}", "--shard=127.0.0.1:{}"])
def test_a_port_with_no_server_is_unhealthy_in_one_line(target):
    ended = run_shoal("health", target.format(free_port()))
    assert (ended.returncode, len(ended.stderr.splitlines())) == (1, 1)
