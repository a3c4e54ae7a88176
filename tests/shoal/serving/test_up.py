import os
import signal
import socket

import pytest

from scripts.servers.cluster import Server
from scripts.servers.process import has_ended
from tests.support.cli import run_shoal
from tests.support.waiting import wait_until
from tests.support.wire import Wire


def refusal(*arguments, **options):
    """The one line with which `shoal` gives up."""
    ended = run_shoal(*arguments, **options)
    assert ended.returncode == 1, ended.stderr
    (line,) = ended.stderr.splitlines()
    return line


def test_a_taken_port_is_one_line_and_makes_no_folder(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        line = refusal("up", "--port", port, "--dir", tmp_path / "data")
    assert line == f"Error: cannot listen on 127.0.0.1:{port}: Address already in use"
    assert not (tmp_path / "data").exists()


def test_a_folder_in_use_is_one_line(single):
    assert "is in use" in refusal("up", "--port", 0, "--dir", single.folder)
    assert "is in use" in refusal("shard", "--port", 0, "--dir", single.shard_folder(0))


def test_a_coordinator_on_a_taken_port_is_one_line(single):
    shards = ",".join(single.shard_addresses())
    secret = single.folder / "secret"
    line = refusal(
        "coordinator", "--port", single.port, "--shards", shards, "--secret-file", secret
    )
    assert "Address already in use" in line


@pytest.mark.parametrize(
    ("arguments", "env", "cause"),
    [
        ("up --host 0.0.0.0", {}, "without a password"),
        ("up", {"SHOAL_HOST": "0.0.0.0", "SHOAL_PASSWORD": ""}, "without a password"),
        ("coordinator --host 0.0.0.0 --shards 127.0.0.1:1", {}, "--allow-unauthenticated"),
        ("shard --host 0.0.0.0 --dir data", {"SHOAL_PASSWORD": "x"}, "without a secret"),
        ("up", {"SHOAL_READER_PASSWORD": "x"}, "the full user has none"),
        ("up --password-file empty", {}, "empty is empty"),
        ("up --tls-cert empty", {}, "--tls-cert and --tls-key go together"),
        ("up --tls-cert empty --tls-key empty", {}, "not a PEM certificate and its key"),
        ("up --link-tls-ca empty", {}, "go together"),
        ("up --dir empty/data", {}, "cannot use empty/data"),
    ],
)
def test_an_unsafe_or_broken_set_up_is_one_line(tmp_path, arguments, env, cause):
    (tmp_path / "empty").touch()
    assert cause in refusal(*arguments.split(), "--port", 0, env=env, cwd=tmp_path)


def test_a_child_that_cannot_start_stops_the_whole_cluster(tmp_path):
    ended = run_shoal("up", "--port", 0, "--shards", 1, "--extension", "absent", cwd=tmp_path)
    assert ended.returncode == 1
    assert "absent" in ended.stderr
    assert "Traceback" not in ended.stderr


def test_a_folder_keeps_its_data_and_its_shard_count(start_cluster, connect):
    cluster = start_cluster(2)
    assert connect(cluster)("MSET", *"a1b2c3") == "OK"
    children = cluster.process.children()
    assert cluster.stop() == 0
    assert all(map(has_ended, children))

    variables = {"SHOAL_DIR": str(cluster.folder), "SHOAL_MAX_CLIENTS": "7"}
    again = Server(["up"], cluster.log, variables)
    try:
        with Wire(again.port) as wire:
            assert wire("MGET", *"abc") == [b"1", b"2", b"3"]
            assert "shards:2\r\n" in wire("INFO", "shards").decode()
            assert wire("CONFIG", "GET", "maxclients")[1] == b"7"
        os.kill(again.pid, signal.SIGINT)
        assert again.process.popen.wait() == 0
    finally:
        again.kill()


def test_dead_children_are_restarted_and_none_outlives_the_supervisor(start_cluster):
    cluster = start_cluster(1)

    def ask(*words):
        with Wire(cluster.port) as wire:
            return wire(*words)

    assert ask("SET", "a", 1) == "OK"
    for victim in (cluster.shard(0), cluster.coordinator()):
        victim.kill()
        wait_until(lambda victim=victim: has_ended(victim) and ask("GET", "a") == b"1")
    assert "Shard 0 was killed by signal 9" in cluster.output()

    children = cluster.process.children()
    os.kill(cluster.pid, signal.SIGKILL)
    wait_until(lambda: all(map(has_ended, children)))
