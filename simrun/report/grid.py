"""One replication's calls as arrays, by trip and position."""

from itertools import accumulate
from operator import attrgetter
from typing import Any

import numpy as np
from attrs import evolve, fields, frozen
from numpy.typing import NDArray

from sim import Outcome, Route, Stop

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]


@frozen(eq=False)
class Grid:
    """Each array is the field of `sim.results.records.Call` that has its name."""

    trip: Ints
    modules: Ints
    arrive_ms: Ints
    depart_ms: Ints
    load: Ints
    skipped: Ints
    hold_ms: Ints
    alighted: Ints
    boarded: Ints
    left_behind: Ints

    @classmethod
    def of(cls, outcome: Outcome) -> "Grid":
        names = [field.name for field in fields(cls)]
        table = np.array(list(map(attrgetter(*names), outcome.calls)), np.int64)
        positions = outcome.scenario.route.last_position + 1
        return cls(*table.reshape(-1, positions, len(names)).transpose(2, 0, 1))

    def __len__(self) -> int:
        return len(self.trip)

    def only(self, trips: slice | NDArray[Any]) -> "Grid":
        names = [field.name for field in fields(Grid)]
        return evolve(self, **{name: getattr(self, name)[trips] for name in names})


def stops_by_position(route: Route) -> list[Stop]:
    return [route.stop_at(position) for position in range(route.last_position + 1)]


def kilometres(route: Route) -> Floats:
    """How far each position is from the first."""
    metres = accumulate((link.distance_m for link in route.links), initial=0.0)
    return np.array([distance_m / 1000 for distance_m in metres])
