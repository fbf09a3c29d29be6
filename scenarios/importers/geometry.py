"""Distances between coordinates."""

from collections.abc import Sequence

import numpy as np

from scenarios.arrays import Floats

_EARTH_RADIUS_M = 6_371_000


def in_space(coordinates: Sequence[tuple[float, float]]) -> Floats:
    """Convert to metres from the Earth's centre, where the date line is nothing special."""
    lat, lon = np.radians(np.reshape(coordinates, (-1, 2))).T
    points = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    return np.asarray(_EARTH_RADIUS_M * np.column_stack(points))


def steps_m(points: Floats) -> Floats:
    """Measure the straight line from each point in space to the next."""
    return np.asarray(np.linalg.norm(np.diff(points, axis=0), axis=1))
