"""Reads a WKT point or polygon as a shapely geometry.

shapely works on a plane. A spherical polygon's edges are great circles, so they are traced with
short straight ones, and its longitudes run on past 180 degrees rather than jump.
"""

import re

import numpy as np
import shapely
from numpy.typing import NDArray

from common.arguments import parse_number
from common.errors import InvalidValueError, shown

Points = NDArray[np.float64]

_WKT = re.compile(rb"(POINT|POLYGON)\s*(?:\((.*)\)|EMPTY)\s*", re.DOTALL)
_BETWEEN_RINGS = re.compile(rb"\)\s*,\s*\(")
_STEP_DEGREES = 0.05  # A traced edge then strays less than a metre at middle latitudes.
_MOST_STEPS = 200_000


def read_geometry(wkt: bytes, spherical: bool) -> shapely.Point | shapely.Polygon:
    if not wkt.startswith((b"POINT", b"POLYGON")):
        raise InvalidValueError("unknown geometry type")
    if not (match := _WKT.fullmatch(wkt)):
        raise InvalidValueError(f"Expected coordinates in parentheses in '{shown(wkt)}'")
    kind, body = match[1], match[2]
    if body is None:
        return shapely.Point()
    if kind == b"POINT":
        return shapely.Point(_point(body))
    body = body.strip()
    if not (body.startswith(b"(") and body.endswith(b")")):
        raise InvalidValueError(f"Expected each ring in parentheses in '{shown(wkt)}'")
    shell, *holes = (_ring(text, spherical) for text in _BETWEEN_RINGS.split(body[1:-1]))
    if spherical:
        middle = shell[:, 0].mean()
        holes = [hole + np.array([360 * round((middle - hole[0, 0]) / 360), 0]) for hole in holes]
    polygon = shapely.Polygon(shell, holes)
    if not polygon.is_valid:
        raise InvalidValueError(f"invalid geometry: {shapely.is_valid_reason(polygon)}")
    return polygon


def _point(text: bytes) -> tuple[float, float]:
    match [parse_number(word) for word in text.split()]:
        case [float(x), float(y)] if abs(x) + abs(y) < 1e150:
            return x, y
    raise InvalidValueError(f"Expected two numbers at '{shown(text.strip())}'")


def _ring(text: bytes, spherical: bool) -> Points:
    points = list(map(_point, text.split(b",")))
    if len(set(points)) < 3:
        raise InvalidValueError("invalid geometry: Geometry has too few points")
    ring = np.array(points if points[0] == points[-1] else [*points, points[0]])
    return _along_great_circles(ring) if spherical else ring


def _along_great_circles(ring: Points) -> Points:
    longitudes, latitudes = np.unwrap(ring[:, 0], period=360), ring[:, 1]
    spans = np.diff(longitudes)
    step = max(_STEP_DEGREES, np.abs(spans).sum() / _MOST_STEPS)
    counts = np.where(np.abs(spans) < 180, np.maximum(np.ceil(np.abs(spans) / step), 1), 1)
    edges = np.repeat(np.arange(len(spans)), counts.astype(int))
    shares = (np.arange(len(edges)) - (counts.cumsum() - counts)[edges]) / counts[edges]
    slopes, span = np.tan(np.radians(latitudes)), np.radians(spans[edges])
    with np.errstate(all="ignore"):
        between = slopes[edges] * np.sin((1 - shares) * span) + slopes[edges + 1] * np.sin(
            shares * span
        )
        traced = np.degrees(np.arctan(between / np.sin(span)))
    xs = [*(longitudes[edges] + shares * spans[edges]), longitudes[-1]]
    ys = [*np.where(shares == 0, latitudes[edges], traced), latitudes[-1]]
    if abs(longitudes[-1] - longitudes[0]) > 180:  # It goes round a pole.
        xs += [longitudes[-1], longitudes[0]]
        ys += [np.copysign(90, latitudes.mean())] * 2
    return np.column_stack([xs, ys])
