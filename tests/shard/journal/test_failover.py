"""Two workers on one journal, under writes and queries whose every answer is checked."""

import os
import shutil
import signal

from tests.faults.workers import wait_for_progress, working
from tests.support.deployment import roles, status, writer_first
from tests.support.plain_redis import start_redis_cluster, start_sentinel_group
from tests.support.waiting import wait_until


def test_the_follower_takes_over_from_a_writer_that_dies_pauses_or_stops(deployment):
    journal = deployment.redis().url
    pair = [deployment.worker(0, journal) for _ in range(2)]
    coordinator = deployment.coordinator(pair)
    with working(coordinator.port) as clients:
        writer, follower = writer_first(coordinator, pair)
        writer.kill()
        wait_until(lambda: roles(coordinator)[follower.address] == "writer")
        wait_for_progress(clients, 3)
        shutil.rmtree(writer.folder)
        writer.start()

        writer, follower = writer_first(coordinator, pair)
        os.kill(writer.pid, signal.SIGSTOP)
        wait_until(lambda: roles(coordinator) == {writer.address: None, follower.address: "writer"})
        wait_for_progress(clients, 3)
        os.kill(writer.pid, signal.SIGCONT)

        assert writer_first(coordinator, pair) == (follower, writer)
        assert follower.stop() == 0
        wait_until(lambda: roles(coordinator)[writer.address] == "writer")
    assert [
        (each["role"] if "role" in each else each["state"]) for each in status(coordinator)
    ] == [
        "writer",
        "down",
    ]
    assert not any("Traceback" in each.log.read_text() for each in (*pair, coordinator))


def test_a_former_writer_is_fenced_even_where_a_coordinator_still_sends_to_it(deployment, connect):
    redis = deployment.redis()
    pair = [deployment.worker(0, redis.url) for _ in range(2)]
    writer, follower = writer_first(deployment.coordinator(pair), pair)
    old, new = (connect(deployment.coordinator([each])) for each in (writer, follower))
    assert old("SET", "owner", "first") == "OK"
    assert new("GET", "owner") == b"first"
    assert "was not applied" in new("SET", "owner", "too soon")

    os.kill(writer.pid, signal.SIGSTOP)
    old.send("SET", "owner", "late")
    wait_until(lambda: new("SET", "owner", "second") == "OK")
    os.kill(writer.pid, signal.SIGCONT)
    assert old.read().startswith("CLUSTERDOWN")
    assert wait_until(lambda: isinstance(got := old("GET", "owner"), bytes) and got) == b"second"
    assert new("GET", "owner") == b"second"


def test_acknowledged_writes_survive_a_failover_by_sentinel(deployment):
    journal, primary = start_sentinel_group(deployment.redis)
    pair = [deployment.worker(0, journal, "--journal-replicas", 1) for _ in range(2)]
    coordinator = deployment.coordinator(pair)
    with working(coordinator.port) as clients:
        wait_for_progress(clients, 5)
        primary.process.kill()
        acknowledged = clients[0].acknowledged
        wait_until(lambda: clients[0].acknowledged > acknowledged + 500)


def test_shards_find_their_own_nodes_of_a_redis_cluster(deployment, connect):
    journal, nodes = start_redis_cluster(deployment.redis)
    shards = [[deployment.worker(number, journal)] for number in range(3)]
    wire = connect(deployment.coordinator(*shards))
    assert wire("MSET", *"a1b2c3d4e5f6") == "OK"
    assert all(node("DBSIZE") for node in nodes)
    (worker,) = shards[1]
    worker.stop()
    shutil.rmtree(worker.folder)
    worker.start()
    wait_until(lambda: wire("MGET", *"abcdef") == [b"1", b"2", b"3", b"4", b"5", b"6"])
