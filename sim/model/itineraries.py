"""The quickest ways between a network's places: for riders who change buses, and for modules."""

from collections.abc import Sequence
from itertools import accumulate, combinations
from typing import Any, NamedTuple

import numpy as np

from sim.model.clock import to_ms
from sim.model.route import Route

_MOST_LEGS = 1024  # A path's length counts its milliseconds in this unit, and its legs in ones.


class Ride(NamedTuple):
    """A ride on one of the network's routes, from one position to a later one."""

    route: int
    origin: int
    end: int


class Leg(NamedTuple):
    """A part of a journey, with each route that does it equally well."""

    run_ms: int
    rides: tuple[Ride, ...]


class Itineraries:
    """Shortest paths in the graph whose edges are rides.

    Each is worked out when first asked for.
    """

    def __init__(self, routes: Sequence[Route], places: Sequence[str], penalty_s: float) -> None:
        numbers = {place: number for number, place in enumerate(places)}
        self._legs: list[dict[int, Leg]] = [{} for _ in places]
        for number, route in enumerate(routes):
            at = [numbers[route.place_at(position)] for position in range(route.last_position + 1)]
            reached_ms = [0, *accumulate(max(1, to_ms(link.run_s)) for link in route.links)]
            for origin, end in combinations(range(len(at)), 2):
                if at[origin] != at[end]:
                    run_ms = reached_ms[end] - reached_ms[origin]
                    self._add(at[origin], at[end], run_ms, Ride(number, origin, end))
        for start, legs in enumerate(self._legs):  # in the order in which ties are settled
            self._legs[start] = dict(sorted(legs.items(), key=lambda item: item[1]))
        self._ends = [np.array(list(legs), np.int64) for legs in self._legs]
        runs_ms = [np.array([leg.run_ms for leg in legs.values()], float) for legs in self._legs]
        self._weights = [(each + to_ms(penalty_s)) * _MOST_LEGS + 1 for each in runs_ms]
        self._riding, self._driving = self._graph(self._weights).T.tocsr(), self._graph(runs_ms)
        self._to_go: dict[int, Any] = {}
        self._driven_ms: dict[int, Any] = {}
        self._found: dict[tuple[int, int], tuple[Leg, ...] | None] = {}

    def between(self, origin: int, destination: int) -> tuple[Leg, ...] | None:
        """The legs with the least running time plus penalties, or None if there is no way.

        A tie goes to fewer changes, then to the earliest change, then to the first route.
        """
        if origin == destination:
            return ()
        if (origin, destination) not in self._found:
            if destination not in self._to_go:
                self._to_go[destination] = _shortest(self._riding, destination)
            to_go, legs = self._to_go[destination], None
            if np.isfinite(to_go[origin]):
                ends = self._ends[origin]
                end = int(ends[(self._weights[origin] + to_go[ends]).argmin()])
                legs = (self._legs[origin][end], *(self.between(end, destination) or ()))
            self._found[origin, destination] = legs
        return self._found[origin, destination]

    def drive_ms(self, origin: int, destination: int) -> int | None:
        """The shortest running time over the routes' links, or None if none lead there."""
        if origin not in self._driven_ms:
            self._driven_ms[origin] = _shortest(self._driving, origin)
        time_ms = self._driven_ms[origin][destination]
        return int(time_ms) if np.isfinite(time_ms) else None

    def _add(self, start: int, end: int, run_ms: int, ride: Ride) -> None:
        best = self._legs[start].get(end)
        if best is None or run_ms < best.run_ms:
            self._legs[start][end] = Leg(run_ms, (ride,))
        elif run_ms == best.run_ms and best.rides[-1].route != ride.route:
            self._legs[start][end] = Leg(run_ms, (*best.rides, ride))

    def _graph(self, weights: Sequence[Any]) -> Any:
        from scipy.sparse import csr_array  # A single route has no need of it.

        starts = np.repeat(np.arange(len(self._ends)), list(map(len, self._ends)))
        cells = starts.astype(np.int32), np.concatenate(self._ends).astype(np.int32)
        return csr_array((np.concatenate(weights), cells), shape=(len(self._ends),) * 2)


def _shortest(graph: Any, source: int) -> Any:
    from scipy.sparse.csgraph import dijkstra

    return dijkstra(graph, indices=[source])[0]
