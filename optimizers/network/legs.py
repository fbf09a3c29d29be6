"""Assigns a network's journeys to its routes, on sampled days, as riders of each route.

Riders take the first bus. Full buses and skipped stops are left to each route's own evaluation.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from optimizers.evaluator.tables import Ints
from sim import Network
from sim.model import turnout
from sim.model.clock import MINUTE_MS, NEVER, to_ms
from sim.model.route_demand import PACE, USUAL_WAIT_MS

_SPAN_MS = 1 << 30  # over any day, so that one sorted array can hold the times at all stops
_DOUBT_MS = MINUTE_MS  # by which a feeder may be later than computed, as when it is planned again


class Times(NamedTuple):
    """A route's arrivals and departures, by day, trip and position."""

    arrive_ms: Ints
    leave_ms: Ints


class Legs:
    """`days` have the parties who make the network's journeys."""

    def __init__(self, network: Network, days: Sequence[Ints]) -> None:
        self._network, self._days = network, days
        size = len(network.places)
        keys = [day[:, turnout.ORIGIN] * size + day[:, turnout.DESTINATION] for day in days]
        pairs = np.unique(np.concatenate(keys))
        self._pairs = [np.searchsorted(pairs, each) for each in keys]
        itineraries = [network.itinerary(*divmod(pair, size)) for pair in pairs.tolist()]
        stages = max(map(len, itineraries), default=0)
        options = max((len(leg.rides) for legs in itineraries for leg in legs), default=1)
        self._rides = np.full((stages, len(pairs), options, 3), -1)  # a route, an origin, an end
        self._runs_ms = np.zeros((stages, len(pairs)), np.int64)
        for pair, legs in enumerate(itineraries):
            for stage, (run_ms, rides) in enumerate(legs):
                self._rides[stage, pair, : len(rides)], self._runs_ms[stage, pair] = rides, run_ms
        self._positions = max(route.last_position for route in network.roads) + 1
        self._stops = np.array([len(route.stops) for route in network.roads])

    def assign(self, times: Mapping[str, Times] | None, seed: int) -> dict[str, list[Ints]]:
        """Each route's parties on each day, as rows of a turnout.

        Without `times`, or after the last bus, a wait is drawn and a ride takes its usual time.
        """
        rng, names = np.random.default_rng(seed), list(self._network.routes)
        found: dict[str, list[Ints]] = {name: [] for name in names}
        for day in range(len(self._days) if len(self._rides) else 0):
            rows, routes = self._on_day(day, times, rng)
            order = np.argsort(routes, kind="stable")
            cuts = np.searchsorted(routes[order], np.arange(1, len(names)))
            for name, part in zip(names, np.split(rows[order], cuts), strict=True):
                found[name].append(part)
        return {name: days if any(map(len, days)) else [] for name, days in found.items()}

    def _on_day(
        self, day: int, times: Mapping[str, Times] | None, rng: np.random.Generator
    ) -> tuple[Ints, Ints]:
        rows, pairs, legs = self._days[day], self._pairs[day], []
        board = None if times is None else self._departures(times, day)
        for stage, all_rides in enumerate(self._rides):
            goes_on = all_rides[pairs, 0, 0] >= 0
            rows, pairs = rows[goes_on].copy(), pairs[goes_on]
            came_ms = turnout.arrival_ms(rows, rows[:, turnout.TIME])
            ready_ms = np.where(came_ms == NEVER, rows[:, turnout.TIME], came_ms)
            rides = all_rides[pairs]
            leave_ms = ready_ms[:, None] + rng.integers(2 * USUAL_WAIT_MS, size=rides.shape[:2])
            end_ms = leave_ms + (PACE * self._runs_ms[stage, pairs, None]).astype(np.int64)
            if board is not None:
                leave_ms, end_ms = self._first_buses(board, rides, ready_ms, end_ms)
            every = np.arange(len(rows))
            taken = np.where(rides[:, :, 0] < 0, 2 * NEVER, leave_ms).argmin(axis=1)
            route, origin, end = rides[every, taken].T
            rows[:, turnout.ORIGIN], rows[:, turnout.DESTINATION] = origin, end % self._stops[route]
            legs.append((rows, route))
            comes = came_ms != NEVER
            next_ms = end_ms[every, taken] + to_ms(self._network.transfer_s)
            rows = turnout.new_parties(
                turnout.WALK_UP,
                next_ms + rng.integers(_DOUBT_MS, size=len(rows)),
                rows[:, turnout.SIZE],
            )
            rows, pairs = rows[comes], pairs[comes]
        return np.concatenate([rows for rows, _ in legs]), np.concatenate([r for _, r in legs])

    def _departures(self, times: Mapping[str, Times], day: int) -> tuple[Ints, Ints, Ints]:
        """All calls by route, position and time: a key for each, and its trip's row of arrivals."""
        keys, rows, arrivals, count = [], [], [], 0
        for route, (arrive_ms, leave_ms) in enumerate(times.values()):
            trips, positions = leave_ms.shape[1:]
            stops = (route * self._positions + np.arange(positions))[:, None]
            keys.append((stops * _SPAN_MS + leave_ms[day % len(leave_ms)].T).ravel())
            rows.append(np.tile(count + np.arange(trips), positions))
            arrivals.append(
                np.pad(arrive_ms[day % len(leave_ms)], [(0, 0), (0, self._positions - positions)])
            )
            count += trips
        spare = np.zeros((1, self._positions), np.int64)
        return (
            np.concatenate([*keys, [NEVER]]),
            np.concatenate([*rows, [count]]),
            np.concatenate([*arrivals, spare]),
        )

    def _first_buses(
        self, board: tuple[Ints, Ints, Ints], rides: Ints, ready_ms: Ints, usual_ms: Ints
    ) -> tuple[Ints, Ints]:
        keys, rows, arrivals = board
        first_ms = (rides[:, :, 0] * self._positions + rides[:, :, 1]) * _SPAN_MS
        call = np.searchsorted(keys, first_ms + ready_ms[:, None])
        leave_ms = keys[call] - first_ms
        runs = leave_ms < _SPAN_MS
        return np.where(runs, leave_ms, NEVER), np.where(
            runs, arrivals[rows[call], rides[:, :, 2]], usual_ms
        )
