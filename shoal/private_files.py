"""Writes files that hold secrets or data, and so must be neither torn nor open to others."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from common.syncing import sync_path


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """The file appears whole and synced or not at all, and only its owner may read it."""
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=f".{path.name}.") as staging:
        draft = Path(staging, "draft")
        draft.touch(0o600)
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    sync_path(path.parent)
