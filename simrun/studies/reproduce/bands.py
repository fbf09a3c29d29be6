"""Riders grouped by the length of their journey."""

import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from simrun.studies.reproduce.rows import Riders, Row

_MOST_BANDS = 5


class Band(NamedTuple):
    """Journeys from `low_km` up to, but not including, `high_km`."""

    low_km: float
    high_km: float

    @property
    def label(self) -> str:
        return f"{self.low_km:g} to {self.high_km:g} km"

    def means(self, row: Row, column: str) -> list[float | None]:
        """Each run's mean of a column of `Riders`; None where the band has no rider."""
        return [self._mean(run.riders, column) for run in row.runs]

    def _mean(self, riders: Riders, column: str) -> float | None:
        inside = (self.low_km <= riders.distance_km) & (riders.distance_km < self.high_km)
        return float(getattr(riders, column)[inside].mean()) if inside.any() else None


def choose_bands(rows: Iterable[Row]) -> list[Band]:
    """The narrowest round bands that cover every journey in five or fewer."""
    distances_km = np.concatenate([run.riders.distance_km for row in rows for run in row.runs])
    if not len(distances_km):
        return []
    widths_km = (digit * 10.0**power for power in itertools.count() for digit in (0.5, 1, 2))
    while True:
        width_km = next(widths_km)
        first, last = (math.floor(km / width_km) for km in (distances_km.min(), distances_km.max()))
        if last - first < _MOST_BANDS:
            return [Band(n * width_km, (n + 1) * width_km) for n in range(first, last + 1)]
