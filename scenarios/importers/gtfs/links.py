"""Build the model's stops and links from the trips of one pattern."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean, median

from scenarios.checks.messages import counted, warn
from scenarios.importers.folder import name_calls
from scenarios.importers.gtfs.timetable import ScheduledTrip
from sim import InputError, Link, Route, Stop, Vehicle


def served_positions(place: str, trips: Sequence[ScheduledTrip]) -> list[int]:
    """Leave out depots and timing points. A single trip's skips are no sign of those."""
    calls = trips[0].calls
    unserved = [p for p in range(len(calls)) if not any(trip.calls[p].served for trip in trips)]
    bounds = [-1, *unserved, len(calls)]
    if len(trips) == 1 and all(after - before > 1 for before, after in pairwise(bounds)):
        unserved = []
    positions = sorted(set(range(len(calls))).difference(unserved))
    if len({calls[position].stop_id for position in positions}) < 2:
        raise InputError(f"{place}: serves fewer than two stops. Choose another --pattern.")
    if unserved:
        ids = [calls[position].stop_id for position in unserved]
        warn(f"{place}: left out {counted(ids, 'stop', 'that no trip serves')}.")
    return positions


def choose_accel_s(trips: Sequence[ScheduledTrip]) -> float:
    """Use the default time to brake or start, but at most a third of the quickest link."""
    quickest_ms = min(
        arrive_ms - depart_ms
        for trip in trips
        for depart_ms, arrive_ms in zip(trip.depart_ms, trip.arrive_ms[1:], strict=False)
    )
    return min(Vehicle().accel_s, quickest_ms // 300 / 10)


def build_route(
    stops: Sequence[Stop], distances_m: list[float], trips: Sequence[ScheduledTrip], accel_s: float
) -> Route:
    """Give links the published time less that of stopping. `stops` has one for each position."""
    links = []
    for start, distance_m in enumerate(distances_m):
        observed = defaultdict(list)
        for trip in trips:
            ends_served = len({start, start + 1} - trip.skips)
            published_s = (trip.arrive_ms[start + 1] - trip.depart_ms[start]) / 1000
            observed[trip.depart_ms[start]].append(max(published_s - ends_served * accel_s, 0.001))
        knots = [(time_ms, round(fmean(each), 3)) for time_ms, each in sorted(observed.items())]
        links.append(Link(distance_m, round(median(s for _, s in knots), 3), _changes(knots)))
    is_loop = stops[0].id == stops[-1].id
    return Route(name_calls(stops[:-1] if is_loop else stops), tuple(links))


def _changes(knots: list[tuple[int, float]]) -> tuple[tuple[int, float], ...]:
    """Keep the knots that interpolation needs, which are those that differ from a neighbour."""
    values = [knots[0][1], *(run_s for _, run_s in knots), knots[-1][1]]
    return tuple(knot for index, knot in enumerate(knots) if len(set(values[index:][:3])) > 1)
