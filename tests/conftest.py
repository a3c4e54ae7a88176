"""Real servers for the tests. The shared ones start once, and each test finds them empty.

shoal, single, reference   3 shards, 1 shard, and RediSearch: each has `.port` and `.url`
client                     redis-py on `shoal`, with redis-py's own parsing of replies
wire                       a raw RESP2 connection to `shoal`; `connect(server, protocol)` for more
both                       compares `shoal` with `reference`; the test runs in RESP2 and RESP3
start_cluster              a cluster of the test's own, to configure, kill or restart
deployment                 starts workers, coordinators and Redis servers one by one
"""

import contextlib
import itertools

import pytest
import redis
from hypothesis import HealthCheck, settings

from scripts.servers.cluster import LocalCluster
from scripts.servers.reference import Reference, ReferenceUnavailableError
from tests.support.comparison import Both
from tests.support.deployment import Deployment
from tests.support.skipping import skip_outside_ci
from tests.support.wire import Wire

settings.register_profile(
    "shoal", deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("shoal")


class SharedServer:
    """A server that many tests use in turn."""

    def __init__(self, server):
        self.server = server
        with Wire(server.port) as wire:
            self._settings = wire("FT.CONFIG", "GET", "*")

    def emptied(self):
        """The server with no keys and no indexes, and with its first settings."""
        with Wire(self.server.port) as wire:
            assert wire("FLUSHALL") == "OK"
            for first, now in zip(self._settings, wire("FT.CONFIG", "GET", "*"), strict=True):
                if now != first:
                    value = b"-1" if first[1] == b"unlimited" else first[1]
                    assert wire("FT.CONFIG", "SET", first[0], value) == "OK"
        return self.server


@contextlib.contextmanager
def _shared_cluster(tmp_path_factory, shards):
    cluster = LocalCluster(tmp_path_factory.mktemp("shared") / "data", shards)
    try:
        yield SharedServer(cluster)
    finally:
        cluster.close()


@pytest.fixture(scope="session")
def shared_shoal(tmp_path_factory):
    with _shared_cluster(tmp_path_factory, 3) as shared:
        yield shared


@pytest.fixture(scope="session")
def shared_single(tmp_path_factory):
    with _shared_cluster(tmp_path_factory, 1) as shared:
        yield shared


@pytest.fixture(scope="session")
def shared_reference():
    try:
        server = Reference()
    except ReferenceUnavailableError as error:
        skip_outside_ci(str(error))
    try:
        yield SharedServer(server)
    finally:
        server.stop()


@pytest.fixture
def shoal(shared_shoal):
    return shared_shoal.emptied()


@pytest.fixture
def single(shared_single):
    return shared_single.emptied()


@pytest.fixture
def reference(shared_reference):
    return shared_reference.emptied()


@pytest.fixture
def connect():
    with contextlib.ExitStack() as opened:
        yield lambda server, *args, **options: opened.enter_context(
            Wire(server.port, *args, **options)
        )


@pytest.fixture
def wire(shoal, connect):
    return connect(shoal)


@pytest.fixture
def client(shoal):
    with redis.Redis("127.0.0.1", shoal.port, socket_timeout=100, retry=None) as opened:
        yield opened


@pytest.fixture(params=[2, 3], ids=["resp2", "resp3"])
def both(request, reference, shoal, connect):
    return Both(connect(shoal, request.param), connect(reference, request.param))


@pytest.fixture
def start_cluster(tmp_path):
    """`start_cluster(2, "--flag", "value", env={...}, folder=path)` gives a `LocalCluster`."""
    numbers = itertools.count()
    with contextlib.ExitStack() as started:

        def start(shards, *args, env=None, folder=None):
            folder = folder or tmp_path / f"cluster-{next(numbers)}"
            cluster = LocalCluster(folder, shards, [str(each) for each in args], env)
            started.callback(cluster.close)
            return cluster

        yield start


@pytest.fixture
def deployment(tmp_path):
    with contextlib.ExitStack() as cleanup:
        yield Deployment(tmp_path, cleanup)
