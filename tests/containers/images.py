"""The images that the container tests run. Nothing is pulled, so they work without a registry.

The official Python and Redis images are used if the engine has them. Otherwise one base image
stands in for both: Debian from debootstrap, with the wheels that the Dockerfile will ask pip for
and the folder that Redis's image has.
"""

import hashlib
import sys
import tempfile
import tomllib
from dataclasses import dataclass
from pathlib import Path

from scripts.servers.process import CHECKOUT
from tests.support.cli import run

OFFICIAL_PYTHON = "python:3.11-slim"
OFFICIAL_REDIS = "redis:7.4"

_SUITE, _PYTHON_VERSION = "bookworm", "3.11"
_DEBIAN = f"shoal-test-debian:{_SUITE}"
_WHEEL_LAYER = f"""
FROM {_DEBIAN}
RUN install -d -o redis -g redis /data
COPY wheels /wheels
ENV PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheels
"""


@dataclass(frozen=True)
class Images:
    base: str
    redis: str
    shoal: str = "shoal-test:latest"


def build_images():
    if _exists(OFFICIAL_PYTHON) and _exists(OFFICIAL_REDIS):
        images = Images(OFFICIAL_PYTHON, OFFICIAL_REDIS)
    else:
        base = _local_base()
        images = Images(base, base)
    run(
        "docker",
        "build",
        "--force-rm",
        "--build-arg",
        f"BASE_IMAGE={images.base}",
        "-t",
        images.shoal,
        CHECKOUT,
    )
    return images


def _exists(image):
    return bool(run("docker", "images", "--quiet", image).strip())


def _local_base():
    if not _exists(_DEBIAN):
        _bootstrap_debian()
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())
    wanted = project["project"]["dependencies"] + project["build-system"]["requires"]
    wanted.append("async-timeout")  # redis-py needs it on Debian's 3.11.2, and maybe not on ours
    constraints = CHECKOUT / "constraints.txt"
    digest = hashlib.sha256(f"{wanted}{_WHEEL_LAYER}{constraints.read_text()}".encode()).hexdigest()
    image = f"shoal-test-base:{digest[:12]}"
    if not _exists(image):
        with tempfile.TemporaryDirectory() as context:
            download = [sys.executable, "-m", "pip", "download", "--only-binary", ":all:"]
            download += ["--python-version", _PYTHON_VERSION, "--dest", Path(context, "wheels")]
            run(*download, "--constraint", constraints, *wanted)
            Path(context, "Dockerfile").write_text(_WHEEL_LAYER)
            run("docker", "build", "--force-rm", "-t", image, context)
    return image


def _bootstrap_debian():
    """Needs root. The mirror is the one that this machine's apt uses for the suite, if any."""
    listing = ["apt-get", "indextargets", "--no-release-info", "--format", "$(REPO_URI)"]
    mirror = run(*listing, f"Release: {_SUITE}").split()[:1]
    with tempfile.TemporaryDirectory() as folder:
        root, archive = Path(folder, "root"), Path(folder, "root.tar")
        packages = "--include=python3,python3-venv,redis-server"
        run("debootstrap", "--variant=minbase", packages, _SUITE, root, *mirror)
        run("tar", "-cf", archive, "-C", root, "--exclude=./var/cache/apt/archives/*.deb", ".")
        run("docker", "import", archive, _DEBIAN)
