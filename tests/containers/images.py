"""The images that the container tests run. Nothing is pulled, so they work without a registry.

The official Python and Redis images are used if the engine has them. Otherwise one base image
stands in for both: Debian from debootstrap, with the wheels that the Dockerfile will ask pip for.
"""

import hashlib
import subprocess
import sys
import tempfile
import tomllib
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
OFFICIAL_PYTHON = "python:3.11-slim"
OFFICIAL_REDIS = "redis:7.4"

_SUITE, _PYTHON_VERSION = "bookworm", "3.11"
_DEBIAN = f"shoal-test-debian:{_SUITE}"
_WHEEL_LAYER = f"""
FROM {_DEBIAN}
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
        images = Images(_local_base(), _DEBIAN)
    run("docker", "build", "--build-arg", f"BASE_IMAGE={images.base}", "-t", images.shoal, ROOT)
    return images


def run(*command, **options):
    """The command's output. A failure shows the end of it."""
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{command} failed:\n{done.stdout[-3000:]}{done.stderr[-3000:]}"
    return done.stdout


def _exists(image):
    return bool(run("docker", "images", "--quiet", image).strip())


def _local_base():
    if not _exists(_DEBIAN):
        _bootstrap_debian()
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wanted = project["project"]["dependencies"] + project["build-system"]["requires"]
    constraints = ROOT / "constraints.txt"
    digest = hashlib.sha256(repr(wanted).encode() + constraints.read_bytes()).hexdigest()
    image = f"shoal-test-base:{digest[:12]}"
    if not _exists(image):
        with tempfile.TemporaryDirectory() as context:
            download = [sys.executable, "-m", "pip", "download", "--only-binary", ":all:"]
            download += ["--python-version", _PYTHON_VERSION, "--dest", Path(context, "wheels")]
            run(*download, "--constraint", constraints, *wanted)
            Path(context, "Dockerfile").write_text(_WHEEL_LAYER)
            run("docker", "build", "-t", image, context)
    return image


def _bootstrap_debian():
    """Needs root. The mirror is the one that this machine's apt uses for the suite, if any."""
    listing = ["apt-get", "indextargets", "--format", "$(REPO_URI)", f"Release: {_SUITE}"]
    mirror = run(*listing).split()[:1]
    with tempfile.TemporaryDirectory() as folder:
        root, archive = Path(folder, "root"), Path(folder, "root.tar")
        packages = "--include=python3,python3-venv,redis-server"
        run("debootstrap", "--variant=minbase", packages, _SUITE, root, *mirror)
        run("tar", "-cf", archive, "-C", root, "--exclude=./var/cache/apt/archives/*.deb", ".")
        run("docker", "import", archive, _DEBIAN)
