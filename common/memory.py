"""How much memory this process uses."""

from typing import Any


def private_bytes() -> int:
    """Resident memory, less mapped files: the system can drop those whenever it needs to."""
    import psutil

    figures: Any = psutil.Process().memory_info()
    return int(figures.rss - getattr(figures, "shared", 0))
