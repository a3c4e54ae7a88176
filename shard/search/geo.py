"""Finds the documents that have a point within a radius."""

import math

import numpy as np

from common.earth import RADIUS_METERS, meters_between
from common.generated.query_pb2 import GeoRadius
from common.jit.define import Float64s, Int32s
from common.schema import Field
from shard.index.readers import MAX_LATITUDE
from shard.index.segment import Segment

_CELLS = 1 << 26


def _radians(degrees: Float64s, limit: float) -> Float64s:
    """Redis keeps a point as a 52-bit geohash, and measures from the middle of that cell."""
    cells = np.minimum(np.floor((degrees + limit) / (2 * limit) * _CELLS), _CELLS - 1)
    return np.radians((cells + 0.5) / _CELLS * 2 * limit - limit)


def within_radius(segment: Segment, field: Field, circle: GeoRadius) -> Int32s:
    column = segment.column(field)
    if not len(column.docs):
        return column.docs
    longitudes, latitudes = segment.derived(
        ("radians", field.number),
        lambda: (_radians(column.values[:, 0], 180), _radians(column.values[:, 1], MAX_LATITUDE)),
    )
    longitude, latitude = math.radians(circle.longitude), math.radians(circle.latitude)
    band = (np.abs(latitudes - latitude) <= circle.meters / RADIUS_METERS + 1e-9).nonzero()[0]
    meters = meters_between(longitude, latitude, longitudes[band], latitudes[band])
    return column.docs[band].compress(meters <= circle.meters)
