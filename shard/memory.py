"""Gives freed memory back to the system."""

import ctypes

_trim = getattr(ctypes.CDLL(None), "malloc_trim", None)


def release_memory() -> None:
    """glibc keeps what building and merging have freed until it is asked. Others need no asking."""
    if _trim:
        _trim(0)
