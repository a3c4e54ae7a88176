"""The single values that a pipeline's columns hold.

A value is a number, a string, an array, null, or missing. Null is a value like any other: it is
the least one. Missing is what a document without the field has, and what an expression gives when
an operand is missing or of the wrong type.
"""

import math
import re
from enum import Enum
from typing import TypeAlias, Union

import msgspec


class Missing(Enum):
    MISSING = 0


MISSING = Missing.MISSING


class Array(msgspec.Struct, frozen=True, tag=0, array_like=True):
    items: tuple[Union[bytes, float, "Array", "Json", None], ...]


class Json(msgspec.Struct, frozen=True, tag=1, array_like=True):
    """A path's matches from DIALECT 3 on. Replies show them all, and steps see the first."""

    text: bytes
    first: bytes | float | None


Value: TypeAlias = bytes | float | Array | Json | None
Cell: TypeAlias = Value | Missing

BLANKS: tuple[Cell, ...] = (MISSING, None)

_DECIMAL = re.compile(rb"\s*[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?", re.IGNORECASE)
_NAMED = re.compile(rb"\s*[-+]?(?:inf(?:inity)?|nan)", re.IGNORECASE)
_HEXADECIMAL = re.compile(rb"\s*[-+]?0x[0-9a-f]{1,200}", re.IGNORECASE)
_VALUE_OVERHEAD = 48  # a Python object and the reference to it


def plain(value: Cell) -> bytes | float | Array | Missing | None:
    return value.first if isinstance(value, Json) else value


def to_number(value: Cell) -> float | None:
    """A string is a number if C's strtod reads all of it, so the empty string is 0."""
    value = plain(value)
    if isinstance(value, float):
        return value
    if not isinstance(value, bytes):
        return None
    if _DECIMAL.fullmatch(value):
        number = float(value)
        return number if math.isfinite(number) else None
    if _NAMED.fullmatch(value):
        return float(value)
    if _HEXADECIMAL.fullmatch(value):
        return float(int(value, 16))
    return None if value else 0.0


def format_number(number: float) -> bytes:
    """Whole numbers in full, and others to 12 significant digits."""
    if number.is_integer() and -(2**63) <= number < 2**63:
        return b"%d" % number
    if math.isnan(number):
        return b"-nan" if math.copysign(1, number) < 0 else b"nan"
    return b"%.12g" % number


def is_true(value: Cell) -> bool:
    value = plain(value)
    return bool(value.items) if isinstance(value, Array) else value is not MISSING and bool(value)


def sort_key(value: Cell) -> tuple[int, float | bytes]:
    """Null, numbers, NaN, then strings. An array ranks as its first item."""
    value = plain(value)
    if isinstance(value, Array):
        return sort_key(value.items[0] if value.items else None)
    if isinstance(value, bytes):
        return 3, value
    if isinstance(value, float):
        return (2, 0.0) if math.isnan(value) else (1, value)
    return 0, 0.0


def footprint(value: Cell) -> int:
    """About how many bytes a value takes, in memory or in a reply."""
    if isinstance(value, bytes):
        return _VALUE_OVERHEAD + len(value)
    if isinstance(value, Json):
        return _VALUE_OVERHEAD + len(value.text)
    if isinstance(value, Array):
        return _VALUE_OVERHEAD + sum(map(footprint, value.items))
    return _VALUE_OVERHEAD
