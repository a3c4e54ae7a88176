import pytest
import redis

from tests.support.waiting import wait_until

pytestmark = pytest.mark.containers


@pytest.fixture
def container(images):
    from testcontainers.core.container import DockerContainer  # slow to load

    return DockerContainer(images.shoal)


def test_with_a_password_it_serves_at_once_and_not_as_root(container):
    container.with_env("SHOAL_PASSWORD", "open sesame")
    container.ports["6379"] = ("127.0.0.1", None)  # `with_exposed_ports` binds every address
    with container:
        port = container.get_exposed_port(6379)
        with redis.Redis("127.0.0.1", port, password="open sesame", retry=None) as client:
            wait_until(client.ping)
        assert container.exec("id -u").output == b"10001\n"
        logs = b"".join(container.get_logs())
    assert b"Shoal is ready" in logs
    assert b"Compiling" not in logs


def test_without_a_password_it_refuses_to_listen(container):
    with container:
        assert container.get_wrapped_container().wait()["StatusCode"] == 1
        assert b"refusing to listen on 0.0.0.0 without a password" in container.get_logs()[1]
