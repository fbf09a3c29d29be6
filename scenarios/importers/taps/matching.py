"""Tell which trip each tap was made on: from vehicle ids, or else from clusters of taps."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from scenarios.arrays import NONE, Floats, Ints, Mask
from scenarios.checks.limits import TRIPS
from scenarios.importers.taps.reading import Taps
from sim.model.clock import MINUTE_MS

CLUSTER_GAP_MS = 90_000
"""Taps at a stop belong to one bus until a pause longer than this."""

_LONGEST_CALL_MS = 10 * MINUTE_MS
_SPREAD_MS = 60_000  # How far a cluster is from where its bus was due, at the least.
_DRIFT_MS = 10_000  # The variance of that grows by this much for each millisecond of travel.
_MOST_DEVIATIONS = 3.5
_STRAY_SHARE = 1 / 3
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


def trips_from_clusters(taps: Taps, reached_ms: Floats) -> Ints:
    """Follow the buses down the route, giving each cluster to the trip that is due there."""
    trips = np.full(len(taps), NONE)
    starts_ms, seen_at_ms, riders = np.empty((3, 0))
    for stop in np.unique(taps.origin).tolist():
        here = taps.at_stop(stop)
        begins = _begin_clusters(taps.time_ms[here])
        cluster = np.cumsum(begins) - 1
        sizes = np.bincount(cluster)
        implied_ms = np.bincount(cluster, taps.time_ms[here]) / sizes - reached_ms[stop]
        spread_ms = np.sqrt(_SPREAD_MS**2 + _DRIFT_MS * (reached_ms[stop] - seen_at_ms))
        matched = _match((implied_ms[:, None] - starts_ms) / spread_ms, sizes, riders)
        new = matched == NONE
        matched[new] = len(riders) + np.arange(new.sum())
        starts_ms, seen_at_ms, riders = np.pad(
            [starts_ms, seen_at_ms, riders], [(0, 0), (0, int(new.sum()))]
        )
        trust = np.where(new, 1, sizes / (sizes + 1))  # A lone tap may be a late one.
        starts_ms[matched] += trust * (implied_ms - starts_ms[matched])
        seen_at_ms[matched] = reached_ms[stop]
        riders[matched] += sizes
        trips[here] = matched[cluster]
    return np.where(_are_stray(taps, trips, reached_ms)[trips], NONE, trips)


def long_clusters(taps: Taps) -> int:
    """Count the clusters that last too long to be one call of one bus."""
    begins = _begin_clusters(taps.time_ms) | (np.diff(taps.origin, prepend=NONE) != 0)
    lengths_ms = taps.time_ms[np.roll(begins, -1)] - taps.time_ms[begins]
    return int((lengths_ms > _LONGEST_CALL_MS).sum())


def _begin_clusters(times_ms: Ints) -> Mask:
    return np.diff(times_ms, prepend=-np.inf) > CLUSTER_GAP_MS


def _match(errors: Floats, sizes: Ints, riders: Floats) -> Ints:
    """Match clusters to trips. `errors` are in standard deviations, by cluster and trip.

    The likeliest pairing wins, in which large clusters tend to go to trips with many riders.
    """
    gain = (_MOST_DEVIATIONS**2 - errors**2) / 2
    gain = np.where(gain > 0, gain + np.sqrt(sizes)[:, None] * 2 * np.log1p(riders), 0)
    clusters, trips = linear_sum_assignment(gain, maximize=True)
    close = gain[clusters, trips] > 0
    matched = np.full(len(sizes), NONE)
    matched[clusters[close]] = trips[close]
    return matched


def _are_stray(taps: Taps, trips: Ints, reached_ms: Floats) -> Mask:
    """A trip with few taps, close to one with many, is made of late or misplaced taps."""
    riders = np.bincount(trips)
    starts_ms = np.bincount(trips, taps.time_ms - reached_ms[taps.origin]) / riders
    order = np.argsort(starts_ms)
    gaps_ms = np.diff(np.sort(starts_ms[riders >= np.median(riders[trips]) * _STRAY_SHARE]))
    near_ms = np.median(gaps_ms) * 0.6 if len(gaps_ms) else 0
    ends = np.searchsorted(starts_ms[order], starts_ms[:, None] + [-near_ms, near_ms])
    busiest = [riders[order[first:last]].max(initial=0) for first, last in ends]
    return np.asarray(riders < _STRAY_SHARE * np.array(busiest))
