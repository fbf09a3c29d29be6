"""Find when buses passed each stop, including those that picked nobody up there."""

import numpy as np
from attrs import evolve, frozen

from scenarios.arrays import NONE, Floats, Ints
from scenarios.checks.messages import count, warn
from scenarios.importers.taps import matching
from scenarios.importers.taps.clusters import find_clusters
from scenarios.importers.taps.reading import Taps
from scenarios.importers.taps.trips import track
from sim import Route, Vehicle

_LEAST_SHARE_WITH_VEHICLE = 0.95
_ROUNDS = 3
_PAUSE_MS = 90_000  # Taps at a stop belong to one call until a longer pause.


@frozen(eq=False)
class Passages:
    """These are the buses at one stop in order of leaving, and the bus of each of its taps.

    A bus arrives at its first tap and leaves at its last.
    """

    arrive_ms: Floats
    leave_ms: Floats
    bus_of_tap: Ints

    @property
    def boarded(self) -> Ints:
        return np.bincount(self.bus_of_tap, minlength=len(self.leave_ms))


def has_vehicles(taps: Taps) -> bool:
    return bool(np.mean(taps.vehicle != NONE) >= _LEAST_SHARE_WITH_VEHICLE)


def without_shared_vehicles(taps: Taps, route: Route) -> Taps:
    """Forget the ids that are on several trips at once: they would make buses that never ran."""
    if not has_vehicles(taps) or not len(
        shared := matching.shared_vehicles(taps, _planned_ms(route))
    ):
        return taps
    unsure = np.isin(taps.vehicle, shared)
    warn(
        f"found {count(len(shared), 'vehicle id')} on several trips at once, or with many late "
        f"taps, so the buses of {count(int(unsure.sum()), 'tap')} were told by their times. If "
        "another column tells the buses apart, name it with --column vehicle=NAME."
    )
    return evolve(taps, vehicle=np.where(unsure, NONE, taps.vehicle))


def find_passages(taps: Taps, route: Route) -> tuple[dict[int, Passages], int]:
    """Return the passages at every stop where riders can board, and the number of trips."""
    trips, usual_ms = (_by_vehicles if has_vehicles(taps) else _by_times)(taps, route)
    first_ms, last_ms = _seen(taps, trips, route.last_position)
    real = ~np.isnan(last_ms).all(axis=1)
    passed_ms = np.full_like(last_ms, np.nan)
    passed_ms[real] = [_fill_in(*each) for each in zip(last_ms[real], usual_ms[real], strict=True)]
    passages = {}
    for stop in range(route.last_position):
        here = taps.at_stop(stop)
        passages[stop] = _at_stop(
            first_ms[:, stop], passed_ms[:, stop], trips[here], taps.time_ms[here]
        )
    return passages, int(real.sum())


def _by_vehicles(taps: Taps, route: Route) -> tuple[Ints, Floats]:
    """Return each tap's trip, and each trip's usual times at the stops, from vehicle ids."""
    reached_ms = _planned_ms(route)
    for _ in range(_ROUNDS):  # The stops table's times may be far off, and the trips show how far.
        trips = matching.trips_from_vehicles(taps, reached_ms)
        _, last_ms = _seen(taps, trips, route.last_position)
        reached_ms = _measured(last_ms, reached_ms)
    return trips, np.broadcast_to(reached_ms[:-1], last_ms.shape)


def _by_times(taps: Taps, route: Route) -> tuple[Ints, Floats]:
    """Return the same from the times of the taps alone."""
    clusters = find_clusters(taps)
    tracks = track(clusters, _planned_ms(route)[:-1])
    return np.repeat(tracks.trip, clusters.size), tracks.usual_ms


def _planned_ms(route: Route) -> Floats:
    """Sum the stops table's times up to each position."""
    links_ms = [(link.run_s + 2 * Vehicle().accel_s) * 1000 for link in route.links]
    return np.concatenate([[0], np.cumsum(links_ms)])


def _seen(taps: Taps, trips: Ints, stops: int) -> tuple[Floats, Floats]:
    """Find the first and the last tap of each trip at each stop, or NaN if there is none.

    Buses stand at the first stop. Elsewhere, a tap after a long pause was made under way.
    """
    known = np.flatnonzero(trips != NONE)
    known = known[np.argsort(trips[known], kind="stable")]
    cells, times_ms = trips[known] * stops + taps.origin[known], taps.time_ms[known].astype(float)
    begins = np.diff(cells, prepend=NONE) != 0
    pauses = np.cumsum((np.diff(times_ms, prepend=0) > _PAUSE_MS) & (cells % stops > 0))
    standing = pauses == pauses[begins][np.cumsum(begins) - 1]
    first_ms, last_ms = np.full((2, (trips.max() + 1) * stops), np.nan)
    first_ms[cells[begins]] = times_ms[begins]
    np.fmax.at(last_ms, cells[standing], times_ms[standing])
    return first_ms.reshape(-1, stops), last_ms.reshape(-1, stops)


def _measured(last_ms: Floats, reached_ms: Floats) -> Floats:
    """Correct the usual time to each position by how long the trips were seen to take."""
    links_ms = np.diff(reached_ms)
    paces: list[list[float]] = [[] for _ in links_ms]
    for trip_ms in last_ms:
        stops = np.flatnonzero(~np.isnan(trip_ms))
        pace = np.diff(trip_ms[stops]) / np.diff(reached_ms[stops])
        for link, value in enumerate(np.repeat(pace, np.diff(stops)).tolist()):
            paces[stops[0] + link].append(value)
    factors = [max(np.median(seen), 0.1) if len(seen) >= 3 else 1 for seen in paces]
    return np.concatenate([[0], np.cumsum(links_ms * factors)])


def _fill_in(trip_ms: Floats, reached_ms: Floats) -> Floats:
    """Time a trip at every stop, by interpolation or beyond its taps at the usual pace."""
    seen = ~np.isnan(trip_ms)
    delay_ms = np.interp(reached_ms, reached_ms[seen], (trip_ms - reached_ms)[seen])
    return np.where(seen, trip_ms, np.maximum(np.round(reached_ms + delay_ms, -3), 0))


def _at_stop(first_ms: Floats, passed_ms: Floats, trips: Ints, times_ms: Ints) -> Passages:
    seen = ~np.isnan(first_ms)
    buses = seen | ~np.isnan(passed_ms)
    if seen.any():
        # An empty bus that seems to be just ahead of a busy one was really just behind it.
        busy_ms = np.sort(passed_ms[seen])
        ahead_ms = np.append(busy_ms, np.inf)[np.searchsorted(busy_ms, passed_ms)] - passed_ms
        buses &= seen | (ahead_ms > _PAUSE_MS)
    leave_ms = np.unique(passed_ms[buses])
    arrive_ms = leave_ms.copy()
    np.minimum.at(arrive_ms, np.searchsorted(leave_ms, passed_ms[seen]), first_ms[seen])
    tapped_ms = np.where(trips == NONE, times_ms, passed_ms[trips])
    nearest_bus = np.searchsorted((leave_ms[1:] + leave_ms[:-1]) / 2, tapped_ms).astype(np.int64)
    return Passages(arrive_ms, leave_ms, nearest_bus)
