"""geodistance: between two points, each a "longitude,latitude" string or two numbers."""

import re
from collections.abc import Sequence

import numpy as np

from common.columns.column import Coded, Column, Numbers, as_numbers, constant, from_numbers
from common.columns.values import MISSING, Cell, plain, to_number
from common.earth import meters_between
from common.expressions.budget import Budget
from common.expressions.lifting import on_numbers
from common.expressions.operators import Floats

_POINT = re.compile(rb"(\s*[^\s,]+)[ ,](\s*[^\s,]+)")


def distance(arguments: Sequence[Column], budget: Budget) -> Column:
    coordinates: Sequence[Column] = arguments
    if len(arguments) == 2:
        coordinates = (*_coordinates(arguments[0]), *_coordinates(arguments[1]))
    elif len(arguments) == 3:
        # The point is first or last, and that may differ from row to row.
        first, middle, last = arguments
        leading = _haversine([*_coordinates(first), middle, last], budget)
        trailing = _haversine([first, middle, *_coordinates(last)], budget)
        return _coalesce(as_numbers(leading), as_numbers(trailing))
    return _haversine(coordinates, budget)


def _coalesce(first: Numbers, second: Numbers) -> Numbers:
    if first.missing is None:
        return first
    missing = None if second.missing is None else first.missing & second.missing
    return Numbers(np.where(first.missing, second.values, first.values), missing)


def _coordinates(column: Column) -> tuple[Column, Column]:
    if not isinstance(column, Coded):
        return constant(MISSING, len(column)), constant(MISSING, len(column))
    column = column.compact()
    longitudes, latitudes = zip(*map(_point, column.values), strict=True)
    return from_numbers(longitudes).take(column.codes), from_numbers(latitudes).take(column.codes)


def _point(value: Cell) -> tuple[float | None, float | None]:
    text = plain(value)
    match = _POINT.fullmatch(text) if isinstance(text, bytes) else None
    return (to_number(match[1]), to_number(match[2])) if match else (None, None)


@on_numbers
def _haversine(*degrees: Floats) -> Floats:
    """In metres, to the centimetre."""
    return np.floor(meters_between(*map(np.radians, degrees)) * 100 + 0.5) / 100
