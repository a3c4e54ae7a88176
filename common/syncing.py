"""Makes what was written to a file or a folder survive a loss of power."""

import os
from pathlib import Path


def sync_path(path: Path) -> None:
    """A file's new name is durable only once its folder is synced too."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
