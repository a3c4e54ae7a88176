"""Date and time functions. Timestamps are Unix seconds, and every time is in UTC.

Formats are those of C's strftime and strptime, which Python's own versions only partly follow.
"""

import ctypes
import re
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from common.columns.column import NULL_CODE, Column, Numbers, as_coded, as_numbers, missing_rows
from common.columns.values import MISSING, Cell, to_number
from common.expressions.budget import Budget
from common.expressions.lifting import ColumnFunction

Seconds = NDArray[np.int64]

MINUTE, HOUR, DAY = 60, 3600, 86_400
_THURSDAY = 4  # the first of January 1970
_LATEST = 2**55  # later than this, the year does not fit a C int
_LONGEST_TEXT = 1024
_SPECIFIER = re.compile(rb"%.", re.DOTALL)


def on_timestamps(function: Callable[[Seconds], NDArray[Any]]) -> ColumnFunction:
    """The result is null for whatever is not a time from 1970 on."""

    def run(arguments: Sequence[Column], _: Budget) -> Column:
        missing, numbers = missing_rows(arguments[0]), as_numbers(arguments[0])
        seconds = numbers.floats()
        valid = (seconds >= 0) & (seconds < _LATEST)
        if numbers.missing is not None:
            valid &= ~numbers.missing
        values = function(np.where(valid, seconds, 0).astype(np.int64))
        result = Numbers(values.astype(np.float64), missing)
        null = ~valid if missing is None else ~valid & ~missing
        if not null.any():
            return result
        coded = as_coded(result)
        coded.codes[null] = NULL_CODE
        return coded

    return run


def _periods(seconds: Seconds, unit: str) -> Seconds:
    """Whole months or years since 1970."""
    return seconds.view("M8[s]").astype(f"M8[{unit}]").view(np.int64)


def start_of(seconds: Seconds, unit: str) -> Seconds:
    return _periods(seconds, unit).view(f"M8[{unit}]").astype("M8[s]").view(np.int64)


def day_of_week(seconds: Seconds) -> Seconds:
    return (seconds // DAY + _THURSDAY) % 7


def day_of_month(seconds: Seconds) -> Seconds:
    return (seconds - start_of(seconds, "M")) // DAY + 1


def day_of_year(seconds: Seconds) -> Seconds:
    return (seconds - start_of(seconds, "Y")) // DAY


def month_of_year(seconds: Seconds) -> Seconds:
    return _periods(seconds, "M") % 12


def year(seconds: Seconds) -> Seconds:
    return _periods(seconds, "Y") + 1970


class _BrokenDownTime(ctypes.Structure):
    """C's `struct tm`."""

    _fields_ = (
        ("calendar", ctypes.c_int * 9),
        ("utc_offset", ctypes.c_long),
        ("zone", ctypes.c_char_p),
    )


@cache
def _libc() -> ctypes.CDLL:
    libc = ctypes.CDLL(None)
    libc.strptime.restype = libc.gmtime_r.restype = ctypes.c_void_p
    libc.strftime.restype = ctypes.c_size_t
    libc.timegm.restype = ctypes.c_int64
    return libc


def format_time(value: Cell, layout: Cell = b"%FT%TZ") -> Cell:
    if not isinstance(layout, bytes):
        return MISSING
    number = to_number(value)
    if number is None or not abs(number) < _LATEST:
        return None
    seconds, time = int(number), _BrokenDownTime()
    _libc().gmtime_r(ctypes.byref(ctypes.c_int64(seconds)), ctypes.byref(time))
    if b"%s" in layout:  # the C library would read the time as a local one
        layout = _SPECIFIER.sub(lambda m: b"%d" % seconds if m[0] == b"%s" else m[0], layout)
    text = ctypes.create_string_buffer(_LONGEST_TEXT)
    length = _libc().strftime(text, ctypes.c_size_t(_LONGEST_TEXT), layout, ctypes.byref(time))
    return text.value if length else None


def parse_time(text: bytes, layout: bytes) -> Cell:
    time = _BrokenDownTime()
    if not _libc().strptime(text, layout, ctypes.byref(time)):
        return None
    # `%s` fills in the local time, with the offset that leads back to UTC.
    offset = time.utc_offset if b"%s" in _SPECIFIER.findall(layout) else 0
    return float(_libc().timegm(ctypes.byref(time)) - offset)
