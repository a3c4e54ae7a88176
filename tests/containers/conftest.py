"""The image, built once, and a running compose project for each module."""

import pytest

from tests.containers.images import build_images


@pytest.fixture(scope="session")
def images():
    from testcontainers.core.config import testcontainers_config  # slow to load

    testcontainers_config.ryuk_disabled = True  # the reaper's own image would have to be pulled
    return build_images()


@pytest.fixture(scope="module")
def running_project(request, images, tmp_path_factory):
    from tests.containers.project import Project

    project = Project(request.module.COMPOSE_FILE, images, tmp_path_factory.mktemp("compose"))
    try:
        project.start()
        yield project
    finally:
        project.remove()


@pytest.fixture
def project(running_project):
    """The project of the module's COMPOSE_FILE. A test that fails shows the containers' logs."""
    yield running_project
    print(running_project.recent_logs())
