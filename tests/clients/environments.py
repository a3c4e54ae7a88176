"""Python environments and sources for the client libraries, built once into the user's cache."""

import fcntl
import hashlib
import os
import shutil
import subprocess
import sys
import tarfile
import venv
from pathlib import Path
from xml.etree import ElementTree

from scripts.cache import cache_folder

PROGRAMS = Path(__file__).parent / "programs"
REQUIREMENTS = Path(__file__).parent / "requirements"


def _cached(name, build):
    """An environment cannot be moved once made, so a marker file says that it is whole."""
    folder = cache_folder("clients") / name
    with (folder.parent / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / ".whole").exists():
            shutil.rmtree(folder, ignore_errors=True)
            build(folder)
            (folder / ".whole").touch()
    return folder


def environment(name):
    """The Python of an environment that holds exactly requirements/<name>.txt."""
    requirements = REQUIREMENTS / f"{name}.txt"
    digest = hashlib.sha256(requirements.read_bytes() + sys.version.encode()).hexdigest()

    def build(folder):
        venv.create(folder, with_pip=True, symlinks=True)
        install = ["-m", "pip", "install", "--quiet", "--no-deps", "--no-compile"]
        subprocess.run([folder / "bin/python", *install, "-r", requirements], check=True)

    return _cached(f"{name}-{digest[:12]}", build) / "bin/python"


def source_package(name, version):
    """The unpacked source distribution of a package."""

    def build(folder):
        download = ["-m", "pip", "download", "--quiet", "--no-deps", "--no-binary", name]
        subprocess.run([sys.executable, *download, "-d", folder, f"{name}=={version}"], check=True)
        with tarfile.open(folder / f"{name}-{version}.tar.gz") as archive:
            archive.extraction_filter = getattr(tarfile, "data_filter", None)
            archive.extractall(folder)

    return _cached(f"{name}-{version}-source", build) / f"{name}-{version}"


def run_pytest(python, arguments, folder, report, variables=None):
    """Run pytest in another environment. Gives the names that passed, and the failures by name."""
    command = [python, "-m", "pytest", "-q", "-p", "no:cacheprovider", "--tb=short"]
    inherited = {name: value for name, value in os.environ.items() if "PYTEST" not in name}
    finished = subprocess.run(
        [*command, "--junitxml", report, *arguments],
        cwd=folder,
        env=inherited | (variables or {}),
        capture_output=True,
        text=True,
    )
    assert finished.returncode in (0, 1), finished.stdout + finished.stderr
    passed, failed = [], {}
    for case in ElementTree.parse(report).iter("testcase"):
        name = f"{case.get('classname')}.{case.get('name')}"
        if faults := case.findall("failure") + case.findall("error"):
            failed[name] = faults[0].text
        elif case.find("skipped") is None:
            passed.append(name)
    return passed, failed


def describe(failed):
    return "\n\n".join(f"{name}\n{text}" for name, text in failed.items())
