"""Draw the destinations that neither the taps nor their chains give."""

import numpy as np
from attrs import evolve

from scenarios.arrays import NONE, Floats, sums
from scenarios.importers.counts.flows import Flows
from scenarios.importers.taps.chaining import DRAWN
from scenarios.importers.taps.reading import Taps
from sim import Route
from sim.model.clock import HOUR_MS

_BAND_MS = 3 * HOUR_MS
_WEIGHT_OF_THE_DAY = 10  # in riders, beside those of a tap's own band of hours


def with_destinations(taps: Taps, route: Route, counted: Flows | None, seed: int) -> Taps:
    """Draw from the counts, or else from the known journeys, of the same stop and time of day.

    A stop with few of those also draws on where others get off, and lastly on every stop ahead.
    """
    taps = taps.in_order()
    unknown, stops = taps.destination == NONE, len(route.stops)
    if not unknown.any():
        return taps
    known = taps.take(~unknown)
    times_ms = known.time_ms
    flows = counted or Flows(
        known.origin, known.destination, times_ms, times_ms, np.ones(len(known))
    )
    bands, rng = (flows.start_ms + flows.end_ms) // 2 // _BAND_MS, np.random.default_rng([seed, 1])
    alightings, destination = (
        sums(flows.destination, flows.riders, stops),
        taps.destination.copy(),
    )
    for origin in np.unique(taps.origin[unknown]).tolist():
        here, rows = flows.origin == origin, np.flatnonzero(unknown & (taps.origin == origin))
        daily = sums(flows.destination[here], flows.riders[here], stops)
        daily = daily + _shares((alightings + 1) * _ahead(route, origin))
        for band in np.unique(taps.time_ms[rows] // _BAND_MS).tolist():
            now, drawn = here & (bands == band), rows[taps.time_ms[rows] // _BAND_MS == band]
            weights = sums(flows.destination[now], flows.riders[now], stops)
            upto = _shares(weights + _WEIGHT_OF_THE_DAY * _shares(daily)).cumsum()
            levels = (rng.permutation(len(drawn)) + rng.uniform(1e-9, 1 - 1e-9)) / len(drawn)
            destination[drawn] = np.searchsorted(upto, levels * upto[-1])
    return evolve(taps, destination=destination, basis=np.where(unknown, DRAWN, taps.basis))


def _ahead(route: Route, origin: int) -> Floats:
    """Mark the other places that the trip has still to reach."""
    own, ahead = route.stops[origin].place, np.zeros(len(route.stops))
    for position in range(origin + 1, route.last_position + 1):
        stop = position % len(route.stops)
        ahead[stop] = 1e-6 if own and route.stops[stop].place == own else 1
    ahead[origin] = 0
    return ahead


def _shares(weights: Floats) -> Floats:
    return np.asarray(weights / weights.sum())
