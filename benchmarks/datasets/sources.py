"""Fetches source packages into the user's cache folder, and keeps their parsed forms there."""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from scripts.cache import cache_folder

CACHE = "datasets"
FORMAT = 1  # raise it when a parsed form changes


class MissingSourceError(Exception):
    """A data set could not be fetched. The message says how to supply it."""


def cached(name: str, build: Callable[[Path], object]) -> Path:
    """The cached file `name`, which `build` writes if it is absent. It appears only when whole."""
    path = cache_folder(CACHE) / f"v{FORMAT}-{name}"
    if not path.exists():
        with tempfile.TemporaryDirectory(dir=path.parent) as staging:
            build(Path(staging) / name)
            (Path(staging) / name).replace(path)
    return path


def debian_file(package: str, installed: str) -> Path:
    """A file of a Debian package: the installed one, or else a copy that needs no root."""
    if Path(installed).exists():
        return Path(installed)
    advice = f"Install Debian's {package} package, or put its file at {installed}."
    archive = cached(
        f"{package}.deb", lambda path: _download(["apt-get", "download", package], path, advice)
    )

    def unpack(path: Path) -> None:
        _run(["dpkg-deb", "--extract", str(archive), "tree"], path.parent, advice)
        (path.parent / "tree" / installed.lstrip("/")).replace(path)

    return cached(Path(installed).name, unpack)


def pypi_archive(requirement: str) -> Path:
    """A PyPI package's archive, without installing it."""
    name = requirement.replace("==", "-") + ".archive"
    pip = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", requirement]
    advice = f"Save the archive of {requirement} as {cache_folder(CACHE) / f'v{FORMAT}-{name}'}."
    return cached(name, lambda path: _download(pip, path, advice))


def _download(downloader: Sequence[str], path: Path, advice: str) -> None:
    _run(downloader, path.parent, advice)
    (downloaded,) = path.parent.iterdir()
    downloaded.replace(path)


def _run(arguments: Sequence[str], folder: Path, advice: str) -> None:
    try:
        subprocess.run(arguments, cwd=folder, check=True, capture_output=True, text=True)
    except FileNotFoundError:
        raise MissingSourceError(f"{arguments[0]} is not on this machine. {advice}") from None
    except subprocess.CalledProcessError as error:
        reason = (error.stderr.strip().splitlines() or ["no message"])[-1]
        raise MissingSourceError(f"`{' '.join(arguments)}` failed ({reason}). {advice}") from None
