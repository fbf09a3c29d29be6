"""Tell which trip each tap was made on: from the vehicle ids."""

import numpy as np

from scenarios.arrays import NONE, Floats, Ints
from scenarios.checks.limits import TRIPS
from scenarios.importers.taps.reading import Taps
from sim.model.clock import MINUTE_MS

_LATEST_TAP_MS = 4 * MINUTE_MS
_MOST_SPEEDUP = 4  # The stops table may be far off.
_LEAST_ZIGZAGS, _LEAST_ZIGZAG_SHARE = 3, 0.1


def trips_from_vehicles(taps: Taps, reached_ms: Floats) -> Ints:
    """Split each vehicle's taps into trips. `reached_ms` is the usual time to each position.

    Every tap implies a start from the first stop. Within a trip that hardly moves, and from one
    trip of a vehicle to its next it jumps by at least the length of a trip.
    """
    order, travel_ms, jump_ms = _follow_vehicles(taps, reached_ms)
    begins = jump_ms > (reached_ms[-1] + np.maximum(travel_ms, 0)) / 2
    begins |= np.diff(taps.vehicle[order]) != 0
    TRIPS.check(int(begins.sum()) + 1, "the vehicle column", "Check that it holds vehicles.")
    trips = np.full(len(taps), NONE)
    trips[order] = np.concatenate([[0], np.cumsum(begins)])
    return trips


def shared_vehicles(taps: Taps, reached_ms: Floats) -> Ints:
    """Find the vehicle ids that are on several trips at once.

    Their taps zigzag along the route: back by more than a late tap explains, then ahead faster
    than a bus can go.
    """
    order, travel_ms, jump_ms = _follow_vehicles(taps, reached_ms)
    moves = (np.diff(taps.vehicle[order]) == 0) & (travel_ms != 0)
    vehicle, travel_ms, jump_ms = taps.vehicle[order][1:][moves], travel_ms[moves], jump_ms[moves]
    back = (travel_ms < 0) & (jump_ms > _LATEST_TAP_MS)
    ahead = (jump_ms < -_LATEST_TAP_MS) & ((travel_ms + jump_ms) * _MOST_SPEEDUP < travel_ms)
    zigzags = back[:-1] & ahead[1:] & (np.diff(vehicle) == 0)
    usual = np.maximum(_LEAST_ZIGZAGS, _LEAST_ZIGZAG_SHARE * np.bincount(vehicle))
    return np.flatnonzero(np.bincount(vehicle[1:][zigzags], minlength=len(usual)) >= usual)


def _follow_vehicles(taps: Taps, reached_ms: Floats) -> tuple[Ints, Floats, Floats]:
    """Order taps by vehicle and time, with the usual travel time and the excess between them."""
    known = np.flatnonzero(taps.vehicle != NONE)
    order = known[np.lexsort((taps.origin[known], taps.time_ms[known], taps.vehicle[known]))]
    travel_ms = np.diff(reached_ms[taps.origin[order]])
    return order, travel_ms, np.diff(taps.time_ms[order]) - travel_ms
