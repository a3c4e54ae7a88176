"""Where the tests and the benchmarks keep what they fetch or build once."""

import os
from pathlib import Path


def cache_folder(name: str) -> Path:
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "shoal" / name
    folder.mkdir(parents=True, exist_ok=True)
    return folder
