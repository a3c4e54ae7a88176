import json
import signal

from scripts.servers.process import free_port
from tests.support.cli import run_shoal


def test_a_healthy_cluster_is_a_row_for_each_shard(shoal, wire):
    wire.pipeline(("HSET", f"key:{number}", "n", number) for number in range(50))
    table = run_shoal("status", "--url", shoal.url)
    assert table.returncode == 0
    header, _, *rows = table.stdout.splitlines()
    assert header.split()[:6] == ["shard", "address", "state", "role", "slots", "keys"]
    assert [row.split()[2] for row in rows] == ["up"] * 3

    reports = json.loads(run_shoal("status", "--json", env={"SHOAL_URL": shoal.url}).stdout)
    assert sum(report["keys"] for report in reports) == 50
    assert sum(report["slots"] for report in reports) == 16384
    assert [report["address"] for report in reports] == shoal.shard_addresses()


def test_a_frozen_shard_is_named_and_fails_the_command(start_cluster):
    cluster = start_cluster(2)
    cluster.shard(1).send_signal(signal.SIGSTOP)
    ended = run_shoal("status", "--url", cluster.url, "--json")
    first, second = json.loads(ended.stdout)
    assert (ended.returncode, first["state"], second["state"]) == (1, "up", "down")
    assert second["trouble"]


def test_no_server_or_another_kind_is_one_line(reference):
    for url, cause in [
        (f"redis://127.0.0.1:{free_port()}", "Cannot connect"),
        (reference.url, "not Shoal"),
    ]:
        ended = run_shoal("status", "--url", url)
        assert (ended.returncode, len(ended.stderr.splitlines())) == (1, 1)
        assert cause in ended.stderr
