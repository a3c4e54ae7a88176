"""Each test breaks one part of compose.journal.yaml under a load that checks every answer."""

import contextlib

import pytest

from tests.containers.cities import check_cities, load_cities
from tests.containers.load import CREATE, Load
from tests.support.waiting import wait_until
from tests.support.wire import Wire

pytestmark = pytest.mark.containers
COMPOSE_FILE = "compose.journal.yaml"

RESUME_SECONDS = 10
SENTINELS = ("sentinel-a", "sentinel-b", "sentinel-c")


def ask_redis(container, *words):
    script = 'REDISCLI_AUTH=$(cat /secrets/journal) exec redis-cli "$@"'
    return container.exec_run(["sh", "-c", script, "sh", *words]).output.decode()


def redis_primary(project):
    """Its container, once both replicas follow it and every Sentinel knows all the others."""
    containers = project.containers()
    for name in SENTINELS:
        known = ask_redis(containers[name], "-p", "26379", "INFO", "sentinel")
        if "status=ok" not in known or "slaves=2,sentinels=3" not in known:
            return None
    for name in ("redis-a", "redis-b", "redis-c"):
        if ask_redis(containers[name], "INFO", "replication").count("state=online") == 2:
            return containers[name]
    return None


def writers(project):
    """Each shard's writing service, once every coordinator sees a writer and a follower of each."""
    whole = [(shard, role, "up") for shard in (0, 1) for role in ("follower", "writer")]
    for port in project.ports:
        reports = project.status(port)
        if sorted((r["shard"], r.get("role", ""), r["state"]) for r in reports) != whole:
            return None
    return [r["address"].partition(":")[0] for r in reports if r["role"] == "writer"]


@pytest.fixture(scope="module", autouse=True)
def data(running_project):
    wait_until(lambda: redis_primary(running_project))
    wait_until(lambda: writers(running_project))
    load_cities(running_project.ports[0])
    with Wire(running_project.ports[0]) as wire:
        assert wire(*CREATE) == "OK"


@pytest.fixture
def under_load(project, request):
    @contextlib.contextmanager
    def running():
        with Load(request.node.name, project.ports) as load:
            load.await_rounds()
            yield load
            wait_until(lambda: writers(project))
            load.await_rounds()
        print(f"The longest stall was {load.longest_stall():.1f} s")
        assert load.longest_stall() < RESUME_SECONDS
        for port in project.ports:
            check_cities(port)

    return running


@pytest.fixture
def writer(project):
    """The container of the worker that writes to shard 0."""
    return project.containers()[wait_until(lambda: writers(project))[0]]


@contextlib.contextmanager
def killed(container):
    container.kill()
    try:
        yield
    finally:
        container.start()


def test_the_writing_worker_is_killed(under_load, writer):
    with under_load() as load, killed(writer):
        load.await_rounds()


def test_the_writing_worker_is_paused_past_its_lease(under_load, writer):
    """Rounds can finish only once the other worker has the lease."""
    with under_load() as load:
        writer.pause()
        try:
            load.await_rounds()
        finally:
            writer.unpause()


def test_the_writing_worker_is_cut_off_the_network(under_load, writer, project):
    network = project.engine.networks.get(f"{project.name}_inside")
    with under_load() as load:
        network.disconnect(writer)
        try:
            load.await_rounds()
        finally:
            network.connect(writer, aliases=[writer.labels["com.docker.compose.service"]])


def test_a_coordinator_is_killed(under_load, project):
    with under_load() as load, killed(project.containers()["coordinator-a"]):
        load.await_rounds()


def test_the_redis_primary_is_killed(under_load, project):
    primary = wait_until(lambda: redis_primary(project))
    with under_load() as load:
        with killed(primary):
            load.await_rounds()
        assert wait_until(lambda: redis_primary(project)) != primary


def test_every_worker_and_coordinator_is_restarted_in_turn(under_load, project):
    with under_load() as load:
        for service, container in sorted(project.containers().items()):
            if service.startswith(("worker", "coordinator")):
                container.restart(timeout=60)
                wait_until(lambda: writers(project))
                load.await_rounds(3)


def test_the_data_and_the_roles_survive_down_and_up(project):
    project.down()
    project.start()
    wait_until(lambda: redis_primary(project))
    wait_until(lambda: writers(project))
    check_cities(project.ports[1])
    with Wire(project.ports[0]) as wire:
        assert wire("SET", "after", "restart") == "OK"
