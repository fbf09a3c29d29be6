"""Build the model's stops and links from the trips of one pattern."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from statistics import fmean, median

from scenarios.checks.messages import counted, show_few, warn
from scenarios.importers.folder import name_calls
from scenarios.importers.gtfs import cells
from scenarios.importers.gtfs.feed import Feed, by_id
from scenarios.importers.gtfs.timetable import ScheduledTrip
from scenarios.tables.rows import Row
from sim import InputError, Link, Route, Stop, Vehicle


def stop_rows(feed: Feed, stop_ids: set[str]) -> dict[str, Row]:
    columns = ["stop_id", "stop_lat", "stop_lon"]
    return by_id(feed.rows("stops.txt", columns, ["stop_name"], stop_ids), "stop_id")


def read_stops(feed: Feed, rows: Mapping[str, Row], stop_ids: Sequence[str]) -> list[Stop]:
    if missing := [stop_id for stop_id in stop_ids if stop_id not in rows]:
        raise InputError(
            f"{feed.path}: stop_times.txt calls at {show_few(missing)}, which stops.txt does not "
            "list. Add what is missing there."
        )
    return [_stop(stop_id, rows[stop_id]) for stop_id in stop_ids]


def _stop(stop_id: str, row: Row) -> Stop:
    lat, lon = row.read("stop_lat", cells.latitude), row.read("stop_lon", cells.longitude)
    return Stop(stop_id, row.text("stop_name") or stop_id, lat=lat, lon=lon)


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
