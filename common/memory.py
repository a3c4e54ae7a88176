"""How much memory this process uses, and when it gives any back to the system."""

import ctypes
from typing import Any

_LIBC = ctypes.CDLL(None)
_IS_GLIBC = hasattr(_LIBC, "gnu_get_libc_version")
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


def tune_allocator() -> None:
    """By default glibc maps each large array afresh, and the page faults cost more than the
    arithmetic on it. It also gives each thread a heap, which `release_memory` cannot shrink."""
    if _IS_GLIBC:
        _LIBC.mallopt(_M_ARENA_MAX, 1)
        _LIBC.mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        _LIBC.mallopt(_M_TRIM_THRESHOLD, 32 << 20)


def release_memory() -> None:
    """glibc keeps what building and merging have freed until it is asked. Others need no asking."""
    if _IS_GLIBC:
        _LIBC.malloc_trim(0)


def private_bytes() -> int:
    """Resident memory, less mapped files: the system can drop those whenever it needs to."""
    import psutil

    figures: Any = psutil.Process().memory_info()
    return int(figures.rss - getattr(figures, "shared", 0))
