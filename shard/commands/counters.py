"""Arithmetic on numbers that are stored as text."""

import warnings

import numpy as np

from common.errors import CommandError
from common.keyspace.syntax import LARGEST_INTEGER


def add_integers(value: int, increment: int) -> int:
    if not -LARGEST_INTEGER - 1 <= value + increment <= LARGEST_INTEGER:
        raise CommandError("ERR increment or decrement would overflow")
    return value + increment


def add_floats(value: bytes, increment: bytes) -> bytes:
    """Redis adds in extended precision and keeps 17 decimals, so that 1.1 + 0.2 is 1.3."""
    with warnings.catch_warnings(action="ignore"):
        total = np.longdouble(value.decode()) + np.longdouble(increment.decode())
    if not np.isfinite(total):
        raise CommandError("ERR increment would produce NaN or Infinity")
    text = np.format_float_positional(total, precision=17, unique=False, trim="-")
    return b"0" if text == "-0" else text.encode()
