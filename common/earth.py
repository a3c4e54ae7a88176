"""Distances over the earth, which is a sphere here as it is in Redis."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

RADIUS_METERS = 6372797.560856

_Radians: TypeAlias = NDArray[np.float64] | float


def meters_between(
    longitude: _Radians, latitude: _Radians, other_longitude: _Radians, other_latitude: _Radians
) -> NDArray[np.float64]:
    """By the haversine formula."""
    across = np.sin((other_longitude - longitude) / 2) ** 2
    along = np.sin((other_latitude - latitude) / 2) ** 2
    chord = np.sqrt(along + np.cos(latitude) * np.cos(other_latitude) * across)
    meters: NDArray[np.float64] = 2 * RADIUS_METERS * np.arcsin(np.minimum(chord, 1))
    return meters
