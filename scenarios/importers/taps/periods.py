"""Spread riders over their periods, where the times of taps cannot show the buses."""

import numpy as np
from attrs import evolve

from scenarios.importers.taps.intensity import Estimate, Intensity
from scenarios.importers.taps.passages import Passages
from scenarios.importers.taps.reading import Taps
from sim import Route
from sim.model.clock import HOUR_MS, MINUTE_MS

# For times that are all multiples of so many minutes, the stops and the distinct times at stops
# that it takes to rule out a timetable of round figures.
_EVIDENCE = ((60, 2, 2), (10, 3, 9), (5, 8, 200))


def rounding_ms(taps: Taps, unit: str | None) -> int | None:
    """Find the period to which the times were cut, if it is five minutes or more."""
    step_ms = int(np.gcd.reduce(taps.time_ms, initial=HOUR_MS))
    if step_ms < 5 * MINUTE_MS:
        return None
    stops = len(np.unique(taps.origin))
    cells = np.unique(np.stack([taps.origin, taps.time_ms]), axis=1).shape[1]
    is_cut = any(step_ms >= n * MINUTE_MS and stops >= s and cells >= c for n, s, c in _EVIDENCE)
    return step_ms if is_cut or (step_ms == HOUR_MS and unit == "h") else None


def estimate_by_period(
    taps: Taps, route: Route, step_ms: int, period_ms: int, days: int
) -> Estimate:
    """Take each step of time for one bus that leaves at its end. None of them is reported."""
    steps, period_ms = taps.time_ms // step_ms, -(-period_ms // step_ms) * step_ms
    taps = evolve(taps, time_ms=(steps + 1) * step_ms - 1).in_order()
    start_ms = np.arange(steps.min(), steps.max() + 1) * step_ms
    ends_ms, buses = (start_ms + step_ms).astype(float), np.arange(len(start_ms))
    stops = {}
    for stop in range(route.last_position):
        passages = Passages(
            ends_ms, ends_ms, taps.time_ms[taps.at_stop(stop)] // step_ms - steps.min()
        )
        period, shares = start_ms // period_ms, np.ones(len(buses))
        stops[stop] = Intensity(
            start_ms.astype(float), ends_ms, period, buses, shares, passages, days
        )
    return Estimate(route, taps, period_ms, stops, 0, from_vehicles=False, days=days)
