import pytest

from tests.containers.cities import check_cities, load_cities

pytestmark = pytest.mark.containers
COMPOSE_FILE = "compose.yaml"


def test_only_the_resp_port_is_published_and_on_loopback(project):
    published = {
        (service, port, binding["HostIp"])
        for service, container in project.containers().items()
        for port, bindings in container.ports.items()
        for binding in bindings or []
    }
    assert published == {("coordinator", "6379/tcp", "127.0.0.1")}


def test_real_data_is_kept_across_down_and_up(project):
    port = project.ports[0]
    load_cities(port)
    check_cities(port)
    before = project.status(port)
    assert [report["state"] for report in before] == ["up"] * 3

    project.down()
    assert project.containers() == {}
    project.start()

    check_cities(port)
    assert [report["keys"] for report in project.status(port)] == [r["keys"] for r in before]


def test_the_tools_run_inside_the_coordinator(project):
    output, _, code = project.exec_in_container(["shoal", "status"], "coordinator")
    assert (code, output.split().count("up")) == (0, 3)
